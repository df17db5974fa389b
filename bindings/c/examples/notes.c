/* Keeps two notes in an encrypted store, and searches them: notes FOLDER KEY_FILE QUERY */

#include <siltstone.h>
#include <stdio.h>
#include <stdlib.h>

static const char OPTIONS[] = "{\"schema\": {\"attributes\": {\"body\": \"text\"}}}";
static const char NOTES[] = "{\"put\": [{\"id\": \"a\", \"body\": \"Ripe tomatoes\"},"
                            "           {\"id\": \"b\", \"body\": \"Fresh basil\"}]}";
static const char SEARCH[] = "{\"query\": %s, \"snippets\": {\"body\": 150}}";

/* Prints a reply or an error, if there is one, and frees it. */
static int show(int code, char **json) {
    if (*json) fprintf(code == SILTSTONE_OK ? stdout : stderr, "%s\n", *json);
    siltstone_free(*json);
    return code;
}

static int search(siltstone_store *store, const char *typed) {
    /* What someone typed must be quoted before it goes into JSON. */
    char *query = siltstone_quote(typed);
    char request[4096];
    int length = query ? snprintf(request, sizeof request, SEARCH, query) : -1;
    siltstone_free(query);
    if (length < 0 || length >= (int)sizeof request) {
        fputs("the query is too long, or not UTF-8\n", stderr);
        return SILTSTONE_INVALID_ARGUMENT;
    }
    char *json;
    return show(siltstone_call(store, "search", request, NULL, &json), &json);
}

int main(int argc, char **argv) {
    FILE *key_file = argc == 4 ? fopen(argv[2], "rb") : NULL;
    if (!key_file) {
        fputs("usage: notes FOLDER KEY_FILE QUERY\n", stderr);
        return EXIT_FAILURE;
    }
    uint8_t key[128];
    size_t length = fread(key, 1, sizeof key, key_file);
    fclose(key_file);

    siltstone_store *store;
    char *json;
    int code = show(siltstone_open_with_key(argv[1], OPTIONS, key, length, &store, &json), &json);
    if (code == SILTSTONE_OK) code = show(siltstone_call(store, "commit", NOTES, NULL, &json), &json);
    if (code == SILTSTONE_OK) code = search(store, argv[3]);
    if (code == SILTSTONE_OK) code = show(siltstone_close(store, &json), &json);
    siltstone_store_free(store);
    return code == SILTSTONE_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}

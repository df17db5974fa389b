/* The timed half of bench.py: bench STORE KEY_FILE < REQUESTS
 *
 * For the request on each line it prints the microseconds that the search took, and the reply. */

#define _POSIX_C_SOURCE 200809L

#include <siltstone.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

static void require_ok(int code, char **error) {
    if (code == SILTSTONE_OK) return;
    fprintf(stderr, "%s\n", *error);
    exit(EXIT_FAILURE);
}

int main(int argc, char **argv) {
    FILE *key_file = argc == 3 ? fopen(argv[2], "rb") : NULL;
    if (!key_file) {
        fputs("usage: bench STORE KEY_FILE < REQUESTS\n", stderr);
        return EXIT_FAILURE;
    }
    uint8_t key[128];
    size_t length = fread(key, 1, sizeof key, key_file);
    fclose(key_file);

    siltstone_store *store;
    char *json;
    const char *options = "{\"read_only\": true}";
    require_ok(siltstone_open_with_key(argv[1], options, key, length, &store, &json), &json);

    char *request = NULL;
    size_t capacity = 0;
    while (getline(&request, &capacity, stdin) > 0) {
        double started = microseconds();
        require_ok(siltstone_call(store, "search", request, NULL, &json), &json);
        printf("%f %s\n", microseconds() - started, json);
        siltstone_free(json);
    }
    free(request);
    siltstone_store_free(store);
    return EXIT_SUCCESS;
}

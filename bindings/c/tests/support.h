/* What the C tests share. Each is a program that runs in a temporary folder. */

#define _POSIX_C_SOURCE 200809L

#include <siltstone.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define OPTIONS "{\"schema\": {\"attributes\": {\"body\": \"text\"}}, \"sync\": false}"
#define PUT(id) "{\"put\": [{\"id\": \"" id "\", \"body\": \"tomato\"}]}"

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

/* Checks the code of a call that is given `&json`, and that the JSON contains `part`. */
#define EXPECT(code, part, call)                                                                   \
    do {                                                                                           \
        char *json = NULL;                                                                         \
        int actual = (call);                                                                       \
        if (actual != (code) || !strstr(json ? json : "", part)) {                                 \
            fprintf(stderr, "%s:%d: %s, %s\n", __FILE__, __LINE__, siltstone_code_name(actual),    \
                    json ? json : "NULL");                                                         \
            abort();                                                                               \
        }                                                                                          \
        siltstone_free(json);                                                                      \
    } while (0)

#define OK(call) EXPECT(SILTSTONE_OK, "", call)

static inline siltstone_store *open_store(const char *path) {
    siltstone_store *store;
    OK(siltstone_open(path, OPTIONS, &store, &json));
    return store;
}

static inline siltstone_transaction *begin(siltstone_store *store) {
    siltstone_transaction *transaction;
    OK(siltstone_begin(store, NULL, &transaction, &json));
    return transaction;
}

/* How many documents there are, or minus the code of a failure. */
static inline int count(siltstone_store *store) {
    char *json;
    int code = siltstone_call(store, "count", "{}", NULL, &json);
    int documents = code == SILTSTONE_OK ? atoi(json) : -code;
    siltstone_free(json);
    return documents;
}

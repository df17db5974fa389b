/* What a program that was built against an earlier header relies on. Only ever add to this file. */

#include "support.h"

typedef siltstone_store store;
typedef siltstone_token token;
typedef siltstone_transaction transaction;

/* A declaration that disagrees with the header does not compile. */
const char *siltstone_code_name(int);
const char *siltstone_version(void);
void siltstone_free(char *);
char *siltstone_quote(const char *);
int siltstone_generate_key(uint8_t *, char **);
int siltstone_destroy(const char *, char **);
token *siltstone_token_new(void);
void siltstone_cancel(token *);
void siltstone_token_free(token *);
int siltstone_open(const char *, const char *, store **, char **);
int siltstone_open_with_key(const char *, const char *, const uint8_t *, size_t, store **, char **);
int siltstone_call(store *, const char *, const char *, token *, char **);
int siltstone_rekey(store *, const uint8_t *, size_t, char **);
int siltstone_rotate_key(store *, const uint8_t *, size_t, char **);
void siltstone_interrupt(store *);
int siltstone_close(store *, char **);
void siltstone_store_free(store *);
int siltstone_begin(store *, token *, transaction **, char **);
int siltstone_resume(store *, token *, transaction **, char **);
int siltstone_change(transaction *, const char *, token *, char **);
int siltstone_commit(transaction *, char **);
int siltstone_abort(transaction *, char **);
void siltstone_transaction_free(transaction *);

/* In the order of their numbers. */
static const char *const CODES[] = {
    "ok", "internal", "invalid_argument", "closed", "wrong_key", "damaged", "locked", "conflict",
    "too_new", "out_of_resources", "io", "invalid_document", "invalid_query", "invalid_schema",
    "already_exists", "read_only", "not_found", "cancelled", "timed_out", "over_budget", "replaced",
    "writer_stopped",
};

int main(void) {
    const int known = sizeof CODES / sizeof *CODES;
    for (int code = 0; code < known; code++) {
        CHECK(strcmp(siltstone_code_name(code), CODES[code]) == 0);
    }
    CHECK(strcmp(siltstone_code_name(known), "unknown") == 0);
    CHECK(SILTSTONE_KEY_BYTES == 32);
    CHECK(strcmp(siltstone_version(), PACKAGE_VERSION) == 0);
    return 0;
}

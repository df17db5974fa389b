/* Bad arguments and calls out of order are errors, and lose nothing. It runs under valgrind. */

#include "support.h"

#define INVALID(part, call) EXPECT(SILTSTONE_INVALID_ARGUMENT, part, call)
#define CLOSED(call) EXPECT(SILTSTONE_CLOSED, "\"code\":\"closed\"", call)

static const uint8_t KEY[SILTSTONE_KEY_BYTES] = {1};

static void null_arguments(siltstone_store *store) {
    siltstone_store *other = store;
    INVALID("`path` is NULL", siltstone_open(NULL, OPTIONS, &other, &json));
    INVALID("`path`", siltstone_open(":memory:", "{\"path\": \"elsewhere\"}", &other, &json));
    INVALID("`key`", siltstone_open("keyed", "{\"key\": \"00\"}", &other, &json));
    CHECK(other == NULL);
    INVALID("`options` is NULL", siltstone_open("new", NULL, &other, &json));
    INVALID("`store` is NULL", siltstone_open("new", OPTIONS, NULL, &json));
    INVALID("`key` is NULL", siltstone_open_with_key("new", OPTIONS, NULL, 0, &other, &json));
    EXPECT(SILTSTONE_NOT_FOUND, "", siltstone_open("new", "{}", &other, &json));
    INVALID("`store` is NULL", siltstone_call(NULL, "stats", "{}", NULL, &json));
    INVALID("`name` is NULL", siltstone_call(store, NULL, "{}", NULL, &json));
    INVALID("`request` is NULL", siltstone_call(store, "search", NULL, NULL, &json));
    INVALID("`store` is NULL", siltstone_rekey(NULL, KEY, sizeof KEY, &json));
    INVALID("`key` is NULL", siltstone_rotate_key(store, NULL, 0, &json));
    INVALID("`store` is NULL", siltstone_close(NULL, &json));
    INVALID("`key` is NULL", siltstone_generate_key(NULL, &json));
    INVALID("`path` is NULL", siltstone_destroy(NULL, &json));

    siltstone_transaction *transaction;
    INVALID("`store` is NULL", siltstone_resume(NULL, NULL, &transaction, &json));
    INVALID("`transaction` is NULL", siltstone_begin(store, NULL, NULL, &json));
    INVALID("`transaction` is NULL", siltstone_change(NULL, "{}", NULL, &json));
    INVALID("`transaction` is NULL", siltstone_commit(NULL, &json));
    INVALID("`transaction` is NULL", siltstone_abort(NULL, &json));
    transaction = begin(store);
    INVALID("`changes` is NULL", siltstone_change(transaction, NULL, NULL, &json));
    siltstone_transaction_free(transaction);

    CHECK(siltstone_quote(NULL) == NULL);
    siltstone_free(NULL);
    siltstone_cancel(NULL);
    siltstone_interrupt(NULL);
    siltstone_token_free(NULL);
    siltstone_store_free(NULL);
    siltstone_transaction_free(NULL);
    CHECK(siltstone_call(store, "stats", "{}", NULL, NULL) == SILTSTONE_OK);
    CHECK(siltstone_call(store, "get", "{}", NULL, NULL) == SILTSTONE_INVALID_ARGUMENT);
}

static void malformed_text(siltstone_store *store) {
    INVALID("UTF-8 at byte 11", siltstone_call(store, "count", "{\"query\": \"\xff\"}", NULL, &json));
    INVALID("`name` is not UTF-8", siltstone_call(store, "\xc3", "{}", NULL, &json));
    INVALID("no request", siltstone_call(store, "serch", "{}", NULL, &json));
    INVALID("limt", siltstone_call(store, "search", "{\"limt\": 1}", NULL, &json));
    INVALID("must be a JSON object", siltstone_call(store, "search", "null", NULL, &json));
    const char *const malformed[] = {
        "", "{", "{} {}", "{'query': 1}", "{\"query\": \"\\ud800\"}", "{\"limit\": 1e999}",
    };
    for (size_t index = 0; index < sizeof malformed / sizeof *malformed; index++) {
        INVALID("not valid JSON", siltstone_call(store, "search", malformed[index], NULL, &json));
    }

    /* A parser without a limit would run out of stack on this. */
    const size_t depth = 1000000;
    char *deep = calloc(depth + 1, 1);
    CHECK(deep);
    memset(deep, '[', depth);
    memcpy(deep, "{\"put\":", 7);
    INVALID("recursion limit", siltstone_call(store, "commit", deep, NULL, &json));
    free(deep);
}

static void keys_stay_out_of_errors(void) {
    const char *const options[] = {
        "\"hunter2\"",
        "{\"passphrase\": \"hunter2\"",
        "{\"passphrase\": [\"hunter2\"]}",
        "{\"key\": \"hunter2\"}",
        "{\"passphrase\": \"x\", \"passphrase\": \"hunter2\"}",
    };
    siltstone_store *store;
    for (size_t index = 0; index < sizeof options / sizeof *options; index++) {
        char *error;
        CHECK(siltstone_open("new", options[index], &store, &error) == SILTSTONE_INVALID_ARGUMENT);
        CHECK(!strstr(error, "hunter2"));
        siltstone_free(error);
    }
    INVALID("32 bytes", siltstone_open_with_key("new", OPTIONS, KEY, (size_t)-1, &store, &json));
}

static void strings(siltstone_store *store) {
    char *quoted = siltstone_quote("a \"b\"\\\n\xc3\xa9");
    CHECK(strcmp(quoted, "\"a \\\"b\\\"\\\\\\n\xc3\xa9\"") == 0);
    /* As a parser that works in place would. */
    quoted[1] = '\0';
    siltstone_free(quoted);
    CHECK(siltstone_quote("\xff") == NULL);

    char stale[] = "stale";
    char *error = stale;
    siltstone_transaction *transaction = begin(store);
    CHECK(siltstone_abort(transaction, &error) == SILTSTONE_OK && error == NULL);
    siltstone_transaction_free(transaction);
}

static void transactions_that_have_ended(siltstone_store *store) {
    siltstone_transaction *first = begin(store);
    OK(siltstone_change(first, PUT("a"), NULL, &json));
    EXPECT(SILTSTONE_LOCKED, "transaction open", siltstone_call(store, "commit", PUT("b"), NULL, &json));
    EXPECT(SILTSTONE_OK, "{\"generation\":", siltstone_commit(first, &json));

    /* The old handle must not reach the new transaction. */
    siltstone_transaction *second = begin(store);
    OK(siltstone_change(second, PUT("c"), NULL, &json));
    CLOSED(siltstone_change(first, PUT("d"), NULL, &json));
    CLOSED(siltstone_commit(first, &json));
    OK(siltstone_abort(first, &json));
    siltstone_transaction_free(first);
    OK(siltstone_change(second, PUT("e"), NULL, &json));
    siltstone_transaction_free(second);
    CHECK(count(store) == 1);
}

static void use_after_close(siltstone_store *store) {
    siltstone_transaction *transaction = begin(store);
    OK(siltstone_change(transaction, PUT("dropped"), NULL, &json));
    OK(siltstone_close(store, &json));
    CLOSED(siltstone_close(store, &json));
    CLOSED(siltstone_call(store, "stats", "{}", NULL, &json));
    CLOSED(siltstone_rekey(store, KEY, sizeof KEY, &json));
    CLOSED(siltstone_commit(transaction, &json));
    siltstone_transaction_free(transaction);
    CLOSED(siltstone_begin(store, NULL, &transaction, &json));
    CHECK(transaction == NULL);
    siltstone_interrupt(store);
}

static void a_transaction_that_outlives_its_store(const char *path) {
    siltstone_store *store = open_store(path);
    siltstone_transaction *transaction = begin(store);
    siltstone_store_free(store);
    CLOSED(siltstone_change(transaction, PUT("late"), NULL, &json));

    store = open_store(path);
    OK(siltstone_call(store, "commit", PUT("unlocked"), NULL, &json));
    CHECK(count(store) == 2);
    siltstone_store *second;
    EXPECT(SILTSTONE_LOCKED, "", siltstone_open(path, "{\"lock\": true}", &second, &json));
    siltstone_store_free(store);
    siltstone_transaction_free(transaction);
}

int main(void) {
    const char *path = "not UTF-8 \xff";
    siltstone_store *store = open_store(path);
    null_arguments(store);
    malformed_text(store);
    keys_stay_out_of_errors();
    strings(store);
    transactions_that_have_ended(store);
    use_after_close(store);
    siltstone_store_free(store);
    a_transaction_that_outlives_its_store(path);
    return 0;
}

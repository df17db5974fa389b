/* Threads that share a store, and stop each other's calls. */

#include "support.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WRITERS = 3, READERS = 2, COMMITS = 20, DOCUMENTS = WRITERS * COMMITS * 2 };

/* One call, on a thread of its own. */
typedef struct {
    siltstone_store *store;
    const char *name;
    const char *request;
    siltstone_token *token;
    pthread_t thread;
    atomic_bool has_returned;
    int code;
} background_call;

static pthread_t spawn(void *(*work)(void *), void *argument) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, work, argument) == 0);
    return thread;
}

static void *run_call(void *argument) {
    background_call *call = argument;
    call->code = siltstone_call(call->store, call->name, call->request, call->token, NULL);
    call->has_returned = 1;
    return NULL;
}

static void start(background_call *call) { call->thread = spawn(run_call, call); }

static int finish(background_call *call) {
    pthread_join(call->thread, NULL);
    return call->code;
}

static void *write_pairs(void *store) {
    static atomic_int next_id;
    for (int commit = 0; commit < COMMITS; commit++) {
        siltstone_transaction *transaction = begin(store);
        for (int half = 0; half < 2; half++) {
            char changes[100];
            snprintf(changes, sizeof changes, PUT("%d"), next_id++);
            OK(siltstone_change(transaction, changes, NULL, &json));
        }
        OK(siltstone_commit(transaction, &json));
        siltstone_transaction_free(transaction);
    }
    return NULL;
}

static void *read_until_closed(void *store) {
    int before = 0;
    for (int now; (now = count(store)) != -SILTSTONE_CLOSED; before = now) {
        CHECK(now >= before && now % 2 == 0);
        sched_yield();
    }
    return NULL;
}

static void readers_see_whole_commits_until_the_store_closes(void) {
    siltstone_store *store = open_store("shared");
    pthread_t readers[READERS];
    pthread_t writers[WRITERS];
    for (int index = 0; index < READERS; index++) readers[index] = spawn(read_until_closed, store);
    for (int index = 0; index < WRITERS; index++) writers[index] = spawn(write_pairs, store);
    for (int index = 0; index < WRITERS; index++) pthread_join(writers[index], NULL);
    CHECK(count(store) == DOCUMENTS);
    OK(siltstone_close(store, &json));
    for (int index = 0; index < READERS; index++) pthread_join(readers[index], NULL);
    siltstone_store_free(store);
}

/* An open transaction keeps the other writes waiting, so only a cancellation can end them. */
static void a_token_stops_only_its_own_call(void) {
    siltstone_store *store = open_store(":memory:");
    siltstone_transaction *transaction = begin(store);
    background_call kept = {.store = store, .name = "commit", .request = PUT("kept")};
    background_call stopped = {.store = store, .name = "commit", .request = PUT("stopped")};
    stopped.token = siltstone_token_new();
    start(&kept);
    start(&stopped);
    OK(siltstone_change(transaction, PUT("open"), NULL, &json));
    siltstone_cancel(stopped.token);
    CHECK(finish(&stopped) == SILTSTONE_CANCELLED);
    EXPECT(SILTSTONE_CANCELLED, "", siltstone_call(store, "search", "{}", stopped.token, &json));
    EXPECT(SILTSTONE_CANCELLED, "", siltstone_change(transaction, PUT("x"), stopped.token, &json));
    OK(siltstone_commit(transaction, &json));
    CHECK(finish(&kept) == SILTSTONE_OK);
    CHECK(count(store) == 2);
    siltstone_token_free(stopped.token);
    siltstone_transaction_free(transaction);
    siltstone_store_free(store);
}

static void an_interrupt_stops_running_calls_and_no_later_ones(void) {
    siltstone_store *store = open_store(":memory:");
    siltstone_token *idle = siltstone_token_new();
    OK(siltstone_call(store, "search", "{}", idle, &json));
    siltstone_transaction *transaction = begin(store);
    background_call bare = {.store = store, .name = "commit", .request = PUT("bare")};
    background_call with_token = {.store = store, .name = "compact", .request = "{}"};
    with_token.token = siltstone_token_new();
    start(&bare);
    start(&with_token);
    /* An interrupt that comes before a call has started does nothing to it. */
    while (!bare.has_returned || !with_token.has_returned) {
        siltstone_interrupt(store);
        sched_yield();
    }
    CHECK(finish(&bare) == SILTSTONE_CANCELLED);
    CHECK(finish(&with_token) == SILTSTONE_CANCELLED);
    OK(siltstone_change(transaction, PUT("later"), idle, &json));
    OK(siltstone_call(store, "search", "{}", with_token.token, &json));
    OK(siltstone_commit(transaction, &json));
    CHECK(count(store) == 1);
    siltstone_token_free(idle);
    siltstone_token_free(with_token.token);
    siltstone_transaction_free(transaction);
    siltstone_store_free(store);
}

static atomic_int interrupted;

static void *search_until_interrupted(void *store) {
    int code;
    do code = siltstone_call(store, "search", "{\"query\": \"tomato\"}", NULL, NULL);
    while (code == SILTSTONE_OK);
    CHECK(code == SILTSTONE_CANCELLED);
    interrupted++;
    return NULL;
}

static void *change_until_interrupted(void *transaction) {
    int code;
    do code = siltstone_change(transaction, "{\"delete_matching\": \"basil\"}", NULL, NULL);
    while (code == SILTSTONE_OK);
    CHECK(code == SILTSTONE_CANCELLED);
    interrupted++;
    return NULL;
}

static void an_interrupt_reaches_searches_and_changes(void) {
    siltstone_store *store = open_store(":memory:");
    OK(siltstone_call(store, "commit", PUT("a"), NULL, &json));
    siltstone_transaction *transaction = begin(store);
    OK(siltstone_change(transaction, PUT("b"), NULL, &json));
    pthread_t searcher = spawn(search_until_interrupted, store);
    pthread_t changer = spawn(change_until_interrupted, transaction);
    while (interrupted < 2) siltstone_interrupt(store);
    pthread_join(searcher, NULL);
    pthread_join(changer, NULL);
    OK(siltstone_commit(transaction, &json));
    CHECK(count(store) == 2);
    siltstone_transaction_free(transaction);
    siltstone_store_free(store);
}

static void closing_ends_a_wait_for_the_turn(void) {
    siltstone_store *store = open_store(":memory:");
    siltstone_transaction *transaction = begin(store);
    background_call waiting = {.store = store, .name = "commit", .request = PUT("a")};
    start(&waiting);
    OK(siltstone_change(transaction, PUT("b"), NULL, &json));
    OK(siltstone_close(store, &json));
    CHECK(finish(&waiting) == SILTSTONE_CLOSED);
    siltstone_transaction_free(transaction);
    siltstone_store_free(store);
}

static void a_child_process_cannot_harm_its_parents_transaction(void) {
    siltstone_store *store = open_store("forked");
    siltstone_transaction *transaction = begin(store);
    OK(siltstone_change(transaction, PUT("a"), NULL, &json));
    pid_t child = fork();
    if (child == 0) {
        EXPECT(SILTSTONE_CLOSED, "fork", siltstone_commit(transaction, &json));
        siltstone_transaction_free(transaction);
        siltstone_store_free(store);
        _exit(0);
    }
    int status;
    CHECK(waitpid(child, &status, 0) == child && status == 0);
    OK(siltstone_commit(transaction, &json));
    CHECK(count(store) == 1);
    siltstone_transaction_free(transaction);
    siltstone_store_free(store);
}

int main(void) {
    /* Turns a deadlock into a failure. */
    alarm(120);
    readers_see_whole_commits_until_the_store_closes();
    a_token_stops_only_its_own_call();
    an_interrupt_stops_running_calls_and_no_later_ones();
    an_interrupt_reaches_searches_and_changes();
    closing_ends_a_wait_for_the_turn();
    a_child_process_cannot_harm_its_parents_transaction();
    return 0;
}

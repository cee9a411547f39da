#include "daemon/answers.h"

/* Long enough for any retry, and short enough for a sender whose ids start again at 1. */
#define MEMORY_TIME HOUR

enum {
    ENTRY_TIME,
    ENTRY_RESULT,
    ENTRY_REPEATS
};

static char *key_of(const char *device, const json_t *id)
{
    AUTO_FREE char *text = json_to_text(id);
    return xasprintf("%s/%s", device, text);
}

static void add(struct answers *answers, const char *key, usec_t time, const char *result)
{
    json_object_del(answers->by_key, key);
    for (void *at = json_object_iter(answers->by_key);
         at && json_object_size(answers->by_key) >= JOURNAL_MAX_ANSWERS;) {
        void *next = json_object_iter_next(answers->by_key, at);
        if (json_is_string(json_array_get(json_object_iter_value(at), ENTRY_RESULT)))
            json_object_del(answers->by_key, json_object_iter_key(at));
        at = next;
    }
    json_object_set_new(answers->by_key, key, json_pack("[I s? i]", (json_int_t)time, result, 0));
}

static void restore(void *answers, const char *key, usec_t wall, const char *result)
{
    usec_t age = clock_wall() - wall;
    if (key && result && age < MEMORY_TIME && age > -MEMORY_TIME)
        add(answers, key, clock_now() - MAX(age, 0), result);
}

void answers_init(struct answers *answers, struct journal *journal)
{
    answers->by_key = json_object();
    journal_each_answer(journal, restore, answers);
}

void answers_finish(struct answers *answers)
{
    json_decref(answers->by_key);
}

enum recall answers_recall(struct answers *answers, const char *device, const json_t *id,
                           usec_t now, const char **result)
{
    AUTO_FREE char *key = key_of(device, id);
    json_t *entry = json_object_get(answers->by_key, key);
    if (!entry || now - json_integer_value(json_array_get(entry, ENTRY_TIME)) >= MEMORY_TIME) {
        add(answers, key, now, NULL);
        return RECALL_NEW;
    }
    *result = json_string_value(json_array_get(entry, ENTRY_RESULT));
    if (*result)
        return RECALL_KNOWN;
    json_t *repeats = json_array_get(entry, ENTRY_REPEATS);
    json_integer_set(repeats, json_integer_value(repeats) + 1);
    return RECALL_PENDING;
}

void answers_prepare(struct journal *journal, const char *device, const json_t *result)
{
    AUTO_FREE char *key = key_of(device, json_object_get(result, "id"));
    AUTO_FREE char *text = json_to_text(result);
    journal_add_answer(journal, key, text);
}

size_t answers_conclude(struct answers *answers, struct journal *journal, const char *device,
                        const json_t *result)
{
    AUTO_FREE char *key = key_of(device, json_object_get(result, "id"));
    AUTO_FREE char *text = json_to_text(result);
    json_t *entry = json_object_get(answers->by_key, key);
    if (!entry)
        return 0;
    json_array_set_new(entry, ENTRY_RESULT, json_string(text));
    journal_add_answer(journal, key, text);
    return (size_t)json_integer_value(json_array_get(entry, ENTRY_REPEATS));
}

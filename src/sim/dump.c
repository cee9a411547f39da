#include "dump.h"

#include <errno.h>
#include <string.h>

#include "breaker.h"
#include "spec.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
#define MAX_LINE 1024

struct dump {
    const struct traits *defaults;
    int model, address; /* -1 until they are given */
    struct unit *unit;
};

bool dump_parse_refusal(struct words words, int *outcome, struct problem *problem)
{
    if (words.count == 2 && strcmp(words.word[0], "exception") == 0)
        return parse_integer(words.word[1], 1, 255, outcome, problem);
    *outcome = OUTCOME_SILENT;
    return (words.count == 1 && strcmp(words.word[0], "silent") == 0) ||
           problem_set(problem, "expected \"silent\" or \"exception CODE\"");
}

static bool dump_make_unit(struct dump *dump, struct problem *problem)
{
    if (dump->unit)
        return true;
    if (dump->model < 0 || dump->address < 0) {
        problem_set(problem, "\"model\" and \"address\" must come first");
        return false;
    }
    struct spec spec = spec_default(dump->model, dump->defaults);
    spec.plate.address = dump->address;
    spec.traits.drift = false;
    dump->unit = unit_create(&spec.plate, &spec.traits, 0, monotonic_now());
    return true;
}

static bool dump_parse_register(struct dump *dump, struct words words, struct problem *problem)
{
    int reg, value;
    if (!parse_integer(words.word[0], 0, 0xFFFF, &reg, problem) || !dump_make_unit(dump, problem))
        return false;
    struct cell *cell = &dump->unit->cell[reg];
    if (strcmp(words.word[1], "silent") == 0 || strcmp(words.word[1], "exception") == 0) {
        if (!dump_parse_refusal(words_after(words, 1), &value, problem))
            return false;
        /* A dump shows what reads do: a write-only register still takes writes. */
        if (cell->access != ACCESS_WRITE)
            cell->refusal = value;
        return true;
    }
    if (words.count > 2)
        return problem_set(problem, "unexpected \"%s\" after the value", words.word[2]);
    if (!parse_integer(words.word[1], 0, 0xFFFF, &value, problem))
        return false;
    *cell = (struct cell){.value = value, .access = cell->access | ACCESS_READ};
    return true;
}

static bool dump_parse_line(struct dump *dump, char *line, struct problem *problem)
{
    char *storage[MAX_WORDS];
    struct words words;
    if (strlen(line) > MAX_LINE)
        return problem_set(problem, "the line is longer than %d bytes", MAX_LINE);
    line[strcspn(line, "#")] = '\0';
    if (!words_split(line, " \t\r\n", storage, &words, problem))
        return false;
    if (words.count == 0)
        return true;
    if (words.count == 1)
        return problem_set(problem, "\"%s\" needs a value", words.word[0]);

    bool model = strcmp(words.word[0], "model") == 0;
    if (!model && strcmp(words.word[0], "address") != 0)
        return dump_parse_register(dump, words, problem);
    if (words.count > 2 || (model ? dump->model : dump->address) >= 0)
        return problem_set(problem, "a dump has one %s", words.word[0]);
    return model ? parse_choice(words.word[1], model_names, &dump->model, problem)
                 : parse_integer(words.word[1], 1, MAX_ADDRESS, &dump->address, problem);
}

struct unit *dump_load(const char *path, const struct traits *defaults, struct problem *problem)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        problem_set(problem, "%s: %s", path, strerror(errno));
        return NULL;
    }
    struct dump dump = {defaults, -1, -1, NULL};
    char line[MAX_LINE + 2];
    int number = 0;
    bool good = true;
    while (good && fgets(line, sizeof line, file)) {
        size_t mark = strlen(BYTE_ORDER_MARK);
        bool marked = ++number == 1 && strncmp(line, BYTE_ORDER_MARK, mark) == 0;
        good = dump_parse_line(&dump, marked ? line + mark : line, problem);
    }
    if (good && ferror(file))
        good = problem_set(problem, "%s", strerror(errno));
    fclose(file);

    if (!good || !dump_make_unit(&dump, problem)) {
        problem_prefix(problem, "%s:%d", path, number ? number : 1);
        if (dump.unit)
            unit_destroy(dump.unit);
        return NULL;
    }
    if (dump.model < MODEL_SCR)
        breaker_adopt_registers(dump.unit);
    return dump.unit;
}

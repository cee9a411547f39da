#include "command.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "instrument.h"
#include "panel.h"

static bool call_addresses(struct call call, int *first, int *last)
{
    *first = 1;
    *last = MAX_ADDRESS;
    return strcasecmp(call.words.word[0], "all") == 0 ||
           parse_range(call.words.word[0], 1, MAX_ADDRESS, first, last, call.problem);
}

static bool command_add(struct bus *bus, struct call call)
{
    struct spec spec;
    return spec_parse(call.words.word[0], &bus->defaults, &spec, call.problem) &&
           bus_add(bus, spec, call.problem);
}

static bool command_remove(struct bus *bus, struct call call)
{
    int first, last, before = bus->count;
    if (!call_addresses(call, &first, &last))
        return false;
    bus_remove(bus, first, last);
    return bus->count < before || problem_set(call.problem, "no unit at %s", call.words.word[0]);
}

static bool command_swap(struct bus *bus, struct call call)
{
    struct spec spec;
    if (!spec_parse(call.words.word[0], &bus->defaults, &spec, call.problem))
        return false;
    bus_remove(bus, spec.plate.address, spec.last_address);
    return bus_add(bus, spec, call.problem);
}

static bool command_inject(struct bus *bus, struct call call)
{
    return faults_inject(&bus->faults, call.words, call.problem);
}

static bool command_chaos(struct bus *bus, struct call call)
{
    return faults_set_chaos(&bus->faults, call.words, call.problem);
}

static bool command_after_writes(struct bus *bus, struct call call)
{
    return cues_add(&bus->cues, call.words, call.problem);
}

static bool command_calm(struct bus *bus, struct call call UNUSED)
{
    bus->faults.count = 0;
    bus->faults.chaos.rate = 0;
    bus->cues.count = 0;
    return true;
}

static bool command_send(struct bus *bus, struct call call)
{
    struct transmission noise = {
        .kind = "noise", .format = pty_format(&bus->wire.pty), .start = monotonic_now()};
    for (int i = 0; i < call.words.count; i++) {
        const char *word = call.words.word[i];
        if (strspn(word, "0123456789abcdefABCDEF") != 2 || word[2])
            return problem_set(call.problem, "\"%s\" is not two hexadecimal digits", word);
        frame_add_byte(&noise.frame, strtoul(word, NULL, 16));
    }
    wire_send(&bus->wire, &noise);
    return true;
}

static bool command_echo(struct bus *bus, struct call call)
{
    static const struct field echo = {FIELD(struct bus, echo, FLAG)};
    return field_parse(&echo, call.words.word[0], bus, call.problem);
}

static bool command_plug(struct bus *bus, struct call call)
{
    return pty_plug(&bus->wire.pty, call.problem) && fputs(bus->wire.pty.name, call.out) >= 0;
}

static bool command_unplug(struct bus *bus, struct call call UNUSED)
{
    wire_unplug(&bus->wire);
    return true;
}

static bool command_port(struct bus *bus, struct call call)
{
    const struct pty *pty = &bus->wire.pty;
    bool plugged = pty->master >= 0;
    fprintf(call.out,
            "device=%s holders=%d waiting_faults=%d waiting_frames=%zu waiting_commands=%d",
            plugged ? pty->name : "none", plugged ? pty->holders : 0, bus->faults.count,
            bus->wire.queued, bus->cues.count);
    return true;
}

static bool command_help(struct bus *bus UNUSED, struct call call)
{
    command_list(call.out, "", "; ");
    fputs("UNITS is 3, 10-41 or all", call.out);
    return true;
}

static bool command_quit(struct bus *bus, struct call call UNUSED)
{
    bus->quit = true;
    return true;
}

static const struct bus_command {
    struct syntax syntax;
    bool (*run)(struct bus *bus, struct call call);
} bus_commands[] = {
    {{"add", "SPEC", 1, 1}, command_add},
    {{"swap", "SPEC", 1, 1}, command_swap},
    {{"remove", "UNITS", 1, 1}, command_remove},
    {{"inject", "KIND [OPTION...]", 1, MAX_WORDS}, command_inject},
    {{"chaos", "RATE [OPTION...]", 1, MAX_WORDS}, command_chaos},
    {{"after_writes", "COUNT COMMAND...", 2, MAX_WORDS}, command_after_writes},
    {{"calm", "", 0, 0}, command_calm},
    {{"send", "BYTE...", 1, MAX_WORDS}, command_send},
    {{"echo", "on|off", 1, 1}, command_echo},
    {{"unplug", "", 0, 0}, command_unplug},
    {{"plug", "", 0, 0}, command_plug},
    {{"port", "", 0, 0}, command_port},
    {{"help", "", 0, 0}, command_help},
    {{"quit", "", 0, 0}, command_quit},
};

static void syntax_print(const struct syntax *syntax, FILE *out, const char *before,
                         const char *after)
{
    fprintf(out, "%s%s%s%s%s", before, syntax->name, *syntax->arguments ? " " : "",
            syntax->arguments, after);
}

void command_list(FILE *out, const char *before, const char *after)
{
    for (const struct panel_command *command = panel_commands; command->run; command++)
        syntax_print(&command->syntax, out, before, after);
    for (size_t i = 0; i < COUNT(bus_commands); i++)
        syntax_print(&bus_commands[i].syntax, out, before, after);
}

static bool syntax_check(const struct syntax *syntax, struct call call)
{
    return (call.words.count >= syntax->fewest && call.words.count <= syntax->most) ||
           problem_set(call.problem, "usage: %s %s", syntax->name, syntax->arguments);
}

static enum audience audience_of(const struct unit *unit)
{
    if (is_instrument(unit))
        return unit->plate.model == MODEL_MICROLOGIC ? FOR_MICROLOGIC : FOR_METER;
    return unit->plate.model == MODEL_SCR ? FOR_REGULATOR : FOR_BREAKER;
}

static bool command_run_on_units(struct bus *bus, const struct panel_command *command,
                                 struct call call)
{
    int first, last, found = 0;
    if (!call_addresses(call, &first, &last))
        return false;
    const char *addresses = call.words.word[0];
    call.words = words_after(call.words, 1);
    long start = ftell(call.out);
    for (int i = 0; i < bus->count; i++) {
        struct unit *unit = bus->unit[i];
        if (unit->plate.address < first || unit->plate.address > last ||
            !(command->audience & audience_of(unit)))
            continue;
        if (ftell(call.out) > start)
            fputs("; ", call.out);
        unit_advance(unit, monotonic_now());
        if (!command->run(unit, call))
            return false;
        found++;
    }
    static const char *const nouns[] = {[FOR_BREAKER] = "breaker",
                                        [FOR_REGULATOR] = "regulator",
                                        [FOR_ANY_BREAKER] = "breaker",
                                        [FOR_COUNTING] = "breaker or meter",
                                        [FOR_ANY] = "unit"};
    return found || problem_set(call.problem, "no %s at %s", nouns[command->audience], addresses);
}

static bool command_dispatch(struct bus *bus, char *line, FILE *out, struct problem *problem)
{
    char *storage[MAX_WORDS];
    struct words words;
    if (!words_split(line, " \t\r", storage, &words, problem))
        return false;
    if (words.count == 0)
        return true;
    const char *name = words.word[0];
    struct call call = {words_after(words, 1), out, problem};
    for (const struct panel_command *command = panel_commands; command->run; command++)
        if (strcasecmp(name, command->syntax.name) == 0)
            return syntax_check(&command->syntax, call) && command_run_on_units(bus, command, call);
    for (size_t i = 0; i < COUNT(bus_commands); i++)
        if (strcasecmp(name, bus_commands[i].syntax.name) == 0)
            return syntax_check(&bus_commands[i].syntax, call) && bus_commands[i].run(bus, call);
    return problem_set(problem, "unknown command \"%s\"; try \"help\"", name);
}

char *command_run(struct bus *bus, char *line)
{
    struct problem problem;
    char *answer = NULL, *reply;
    size_t length = 0;
    FILE *out = open_memstream(&answer, &length);
    if (!out)
        errx(EXIT_FAILURE, "out of memory");
    bool done = command_dispatch(bus, line, out, &problem);
    if (fclose(out) != 0 || (done ? asprintf(&reply, "ok%s%s\n", length ? " " : "", answer)
                                  : asprintf(&reply, "error %s\n", problem.text)) < 0)
        errx(EXIT_FAILURE, "out of memory");
    free(answer);
    return reply;
}

void command_run_cues(struct bus *bus)
{
    for (struct cue cue; cues_take(&bus->cues, &cue);) {
        char *reply = command_run(bus, cue.line);
        if (strncmp(reply, "ok", 2) != 0)
            fprintf(stderr, "after_writes: %s", reply);
        free(reply);
    }
}

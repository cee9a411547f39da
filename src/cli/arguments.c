#include "cli/arguments.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "cli/cli.h"

enum {
    OPERAND = 1,     /* what getopt returns for one */
    FIRST_LONG = 256 /* past the letters */
};

static const struct option_info {
    const char *name;
    const char *value; /* what the help calls it, or NULL if it has none */
    char letter;
} infos[OPTION_COUNT] = {
    [OPTION_CONFIG] = {.name = "config", .value = "FILE", .letter = 'c'},
    [OPTION_TRACE] = {.name = "trace"},
    [OPTION_HELP] = {.name = "help", .letter = 'h'},
    [OPTION_VERSION] = {.name = "version", .letter = 'V'},
    [OPTION_PORT] = {.name = "port", .value = "PORT"},
    [OPTION_BAUD] = {.name = "baud", .value = "RATE", .letter = 'b'},
    [OPTION_PARITY] = {.name = "parity", .value = "PARITY"},
    [OPTION_STOP_BITS] = {.name = "stop-bits", .value = "1|2"},
    [OPTION_TIMEOUT] = {.name = "timeout", .value = "TIME"},
    [OPTION_REQUEST_GAP] = {.name = "request-gap", .value = "TIME"},
    [OPTION_LOCAL_ECHO] = {.name = "local-echo"},
    [OPTION_RS485] = {.name = "rs485", .value = "MODE"},
    [OPTION_ADDRESS] = {.name = "address", .value = "NUMBER", .letter = 'a'},
    [OPTION_ADDRESSES] = {.name = "addresses", .value = "LIST"},
    [OPTION_MODEL] = {.name = "model", .value = "MODEL", .letter = 'm'},
    [OPTION_CURRENT_FACTOR] = {.name = "current-factor", .value = "1|2"},
    [OPTION_DEVICE] = {.name = "device", .value = "NAME", .letter = 'd'},
    [OPTION_JSON] = {.name = "json"},
    [OPTION_RAW] = {.name = "raw"},
    [OPTION_APPROVED] = {.name = "approved"},
    [OPTION_CSV] = {.name = "csv"},
    [OPTION_FORMAT] = {.name = "format", .value = "FORMAT"},
    [OPTION_STATE_DIR] = {.name = "state-dir", .value = "DIR"},
    [OPTION_LIMIT] = {.name = "limit", .value = "COUNT", .letter = 'n'},
    [OPTION_BY] = {.name = "by", .value = "SPAN"},
    [OPTION_FROM] = {.name = "from", .value = "DATE"},
    [OPTION_TO] = {.name = "to", .value = "DATE"},
};

const char *option_name(enum option_id id)
{
    return infos[id].name;
}

int arguments_refuse(const struct arguments *arguments, const char *format, ...)
{
    char text[1024];
    const char *name = arguments->command->name;
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    text_make_printable(text);
    fprintf(stderr, "breaker2mqtt: %s\nTry \"breaker2mqtt %s%s--help\".\n", text, name,
            *name ? " " : "");
    return EXIT_USAGE;
}

#define REFUSE(...) (arguments_refuse(__VA_ARGS__), false)

/* The id for what getopt returned, or OPTION_COUNT. */
static enum option_id id_of(int code)
{
    enum option_id id = 0;
    while (id < OPTION_COUNT && code != FIRST_LONG + (int)id && (!code || code != infos[id].letter))
        id++;
    return id;
}

static bool take_operand(struct arguments *arguments, const struct subcommand *const *commands,
                         const char *word)
{
    if (arguments->command != commands[0]) {
        if (!arguments->command->takes_operand || arguments->operand)
            return REFUSE(arguments, "unexpected \"%s\"%s", word,
                          strstr(word, ".y") ? ": name the file with --config" : "");
        arguments->operand = word;
        return true;
    }
    const char *names[16] = {"help"};
    for (size_t i = 1; commands[i] && i + 1 < COUNT_OF(names); i++)
        names[i] = commands[i]->name;
    int index = text_find(names, word);
    if (index < 0)
        return REFUSE(arguments, "unknown command \"%s\"%s", word, text_suggest(names, word).text);
    if (index == 0)
        arguments->options[OPTION_HELP] = "true";
    arguments->command = commands[index];
    return true;
}

static bool refuse_option(const struct arguments *arguments, const char *word)
{
    const char *names[OPTION_COUNT + 1] = {0};
    enum option_id id = id_of(optopt);
    if (id < OPTION_COUNT)
        return REFUSE(arguments, "--%s %s", infos[id].name,
                      infos[id].value ? "needs a value" : "takes no value");
    if (optopt)
        return REFUSE(arguments, "unknown option -%c", optopt);
    for (id = 0; id < OPTION_COUNT; id++)
        names[id] = infos[id].name;
    return REFUSE(arguments, "unknown option %s%s", word,
                  text_suggest(names, word + strspn(word, "-")).text);
}

static bool check_options(const struct arguments *arguments)
{
    const struct subcommand *command = arguments->command;
    if (arguments->options[OPTION_HELP] || arguments->options[OPTION_VERSION])
        return true;
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        if (arguments->options[id] && !command->options[id])
            return REFUSE(arguments, "--%s is not an option of %s", infos[id].name,
                          *command->name ? command->name : "the daemon");
        if (arguments->options[id] && !*arguments->options[id])
            return REFUSE(arguments, "--%s needs a value", infos[id].name);
    }
    return true;
}

bool arguments_parse(struct arguments *arguments, const struct subcommand *const *commands,
                     int argc, char **argv)
{
    struct option longs[OPTION_COUNT + 1] = {0};
    char letters[2 * OPTION_COUNT + 3] = "-:";
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        const struct option_info *info = &infos[id];
        longs[id] = (struct option){info->name, info->value ? required_argument : no_argument, NULL,
                                    FIRST_LONG + (int)id};
        if (info->letter)
            text_append(letters, sizeof letters, "%c%s", info->letter, info->value ? ":" : "");
    }

    *arguments = (struct arguments){.command = commands[0]};
    for (int code; (code = getopt_long(argc, argv, letters, longs, NULL)) != -1;) {
        enum option_id id = id_of(code);
        if (id < OPTION_COUNT)
            arguments->options[id] = infos[id].value ? optarg : "true";
        else if (code != OPERAND)
            return refuse_option(arguments, argv[optind - 1]);
        else if (!take_operand(arguments, commands, optarg))
            return false;
    }
    for (int i = optind; i < argc; i++)
        if (!take_operand(arguments, commands, argv[i]))
            return false;
    return check_options(arguments);
}

static void print_option(enum option_id id, const char *help)
{
    const struct option_info *info = &infos[id];
    AUTO_FREE char *name = xasprintf("--%s %s", info->name, info->value ? info->value : "");
    printf(info->letter ? "  -%c, " : "      ", info->letter);
    printf("%-21s %s\n", name, help);
}

void arguments_print_help(const struct subcommand *command,
                          const struct subcommand *const *commands)
{
    puts(command->usage);
    if (command == commands[0]) {
        puts("Commands:");
        for (commands++; *commands; commands++)
            printf("  %-8s %s\n", (*commands)->name, (*commands)->summary);
        puts("  help     show the help for a command\n");
    }
    puts("Options:");
    for (enum option_id id = 0; id < OPTION_COUNT; id++)
        if (command->options[id] && *command->options[id])
            print_option(id, command->options[id]);
    print_option(OPTION_HELP, "show this help");
    printf("\n%s", command->epilogue);
}

#include <err.h>
#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>

#include "command.h"
#include "control.h"
#include "dump.h"

#define EXIT_USAGE 2

struct arguments {
    const char *link, *control, *trace, *mode;
    struct traits traits;
    int seed;
    bool still, echo, unplugged;
    const char *dump[MAX_UNITS];
    int dumps;
};

static const struct field option_fields[] = {
    {FIELD(struct arguments, link, TEXT)},
    {FIELD(struct arguments, control, TEXT)},
    {FIELD(struct arguments, trace, TEXT)},
    {FIELD(struct arguments, mode, TEXT)},
    {FIELD(struct arguments, seed, INTEGER), .max = INT_MAX},
    {FIELD(struct arguments, still, FLAG)},
    {FIELD(struct arguments, echo, FLAG)},
    {FIELD(struct arguments, unplugged, FLAG)},
    {0},
};

/* 'o' is found in `option_fields` and 't' in `trait_fields`. */
static const struct option long_options[] = {
    {"link", required_argument, NULL, 'o'},
    {"control", required_argument, NULL, 'o'},
    {"trace", required_argument, NULL, 'o'},
    {"mode", required_argument, NULL, 'o'},
    {"seed", required_argument, NULL, 'o'},
    {"still", no_argument, NULL, 'o'},
    {"echo", no_argument, NULL, 'o'},
    {"unplugged", no_argument, NULL, 'o'},
    {"baud", required_argument, NULL, 't'},
    {"parity", required_argument, NULL, 't'},
    {"turnaround", required_argument, NULL, 't'},
    {"load", required_argument, NULL, 'l'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

static void print_help(void)
{
    puts("Usage: breaker2mqtt-sim --link PATH [OPTION...] SPEC...\n"
         "       breaker2mqtt-sim ctl SOCKET COMMAND...\n"
         "\n"
         "Simulates CHINT NA1 and NA8 breakers and thyristor regulators on an RS-485 bus.\n"
         "\n"
         "  --link PATH        make the serial port appear at PATH\n"
         "  --control SOCKET   take commands on this Unix socket as well as on stdin\n"
         "  --load FILE        add a unit from a dump of \"breaker2mqtt read --raw\"\n"
         "  --trace FILE       write every frame to FILE, with its times\n"
         "  --baud RATE        the units' baud rate (9600)\n"
         "  --parity PARITY    none, odd or even (none)\n"
         "  --turnaround TIME  how long a unit takes to answer (5ms)\n"
         "  --seed NUMBER      for loads, old trips and random faults (1)\n"
         "  --still            hold loads and counters still\n"
         "  --echo             echo every request, as some adapters do\n"
         "  --unplugged        start with no port, until the command \"plug\"\n"
         "  --mode OCTAL       the port's permissions, such as 666\n"
         "  -h, --help         show this help\n"
         "  -V, --version      show the version\n"
         "\n"
         "SPEC is MODEL[:ADDRESS[-ADDRESS]][,OPTION...], with the model na1, na8, scr,\n"
         "dtsu666, ddsu666, sdm630, sdm120, micrologic or meter.\n"
         "Options include frame=A, rated=A, load=A, history=N, open and unlisted=silent.\n"
         "\n"
         "Commands, where UNITS is 3, 10-41 or all:");
    command_list(stdout, "  ", "\n");
    puts("\n"
         "Example:\n"
         "  breaker2mqtt-sim --link /tmp/bus --control /tmp/bus.ctl na1:3 na8:4,frame=3200 &\n"
         "  breaker2mqtt-sim ctl /tmp/bus.ctl trip 3 earth_fault\n"
         "\n"
         "simulator.md, in the documentation, describes every option and command.");
}

static _Noreturn void usage_error(const char *cause)
{
    if (cause)
        warnx("%s", cause);
    fputs("Try \"breaker2mqtt-sim --help\".\n", stderr);
    exit(EXIT_USAGE);
}

static void option_store(const struct field *table, const char *name, void *target)
{
    struct problem problem;
    if (!field_parse(field_find(table, name), optarg ? optarg : "", target, &problem)) {
        problem_prefix(&problem, "--%s", name);
        usage_error(problem.text);
    }
}

static void arguments_parse(struct arguments *arguments, int argc, char **argv)
{
    for (int option, i = 0; (option = getopt_long(argc, argv, "hV", long_options, &i)) != -1;) {
        switch (option) {
        case 'o':
            option_store(option_fields, long_options[i].name, arguments);
            break;
        case 't':
            option_store(trait_fields, long_options[i].name, &arguments->traits);
            break;
        case 'l':
            if (arguments->dumps == MAX_UNITS)
                usage_error("more dumps than a bus can hold");
            arguments->dump[arguments->dumps++] = optarg;
            break;
        case 'h':
            print_help();
            exit(EXIT_SUCCESS);
        case 'V':
            puts("breaker2mqtt-sim " VERSION);
            exit(EXIT_SUCCESS);
        default:
            usage_error(NULL);
        }
    }
    if (!arguments->link)
        usage_error("--link is required");
    if (optind == argc && arguments->dumps == 0)
        usage_error("name at least one unit, such as na1:3");
    arguments->traits.drift = !arguments->still;
}

static void port_configure(struct pty *pty, const struct arguments *arguments)
{
    const struct traits *traits = &arguments->traits;
    pty_init(pty);
    pty->link = arguments->link;
    pty->initial =
        (struct line_format){traits->baud, traits->parity, traits->parity == PARITY_NONE ? 2 : 1};
    if (!arguments->mode)
        return;
    char *end;
    long mode = strtol(arguments->mode, &end, 8);
    if (*end || mode < 1 || mode > 0777)
        usage_error("--mode takes octal permissions, such as 666");
    pty->mode = (int)mode;
}

static void bus_populate(struct bus *bus, const struct arguments *arguments, struct words specs)
{
    struct problem problem;
    bus->defaults = arguments->traits;
    bus->faults.chance = bus->seed = arguments->seed;
    bus->echo = arguments->echo;
    for (int i = 0; i < specs.count; i++) {
        struct spec spec;
        if (!spec_parse(specs.word[i], &bus->defaults, &spec, &problem) ||
            !bus_add(bus, spec, &problem))
            usage_error(problem.text);
    }
    for (int i = 0; i < arguments->dumps; i++) {
        struct unit *unit = dump_load(arguments->dump[i], &bus->defaults, &problem);
        if (!unit || !bus_attach(bus, unit, &problem)) {
            fprintf(stderr, "%s\n", problem.text);
            exit(EXIT_FAILURE);
        }
    }
}

/* Returns a descriptor that becomes readable when it is time to stop. */
static int signals_open(void)
{
    signal(SIGPIPE, SIG_IGN);
    /* As a background job, give up standard input rather than be stopped for reading it. */
    signal(SIGTTIN, SIG_IGN);
    sigset_t stop;
    sigemptyset(&stop);
    sigaddset(&stop, SIGTERM);
    sigaddset(&stop, SIGINT);
    sigaddset(&stop, SIGHUP);
    sigprocmask(SIG_BLOCK, &stop, NULL);
    int fd = signalfd(-1, &stop, SFD_CLOEXEC);
    if (fd < 0)
        err(EXIT_FAILURE, "cannot watch for signals");
    return fd;
}

static void poll_until(struct pollfd *fds, nfds_t count, nsec_t deadline)
{
    nsec_t left = deadline - monotonic_now();
    struct timespec timeout = {0};
    if (left > 0)
        timeout = (struct timespec){left / SECOND, left % SECOND};
    if (ppoll(fds, count, deadline == NEVER ? NULL : &timeout, NULL) < 0 && errno != EINTR)
        err(EXIT_FAILURE, "cannot wait");
}

static void simulate(struct bus *bus, struct control *control, int signals)
{
    enum {
        SIGNALS,
        HOLDERS,
        PORT,
        CONTROL
    };
    struct wire *wire = &bus->wire;
    /* By default the kernel may add 50 µs to every wait. */
    prctl(PR_SET_TIMERSLACK, 1UL);
    while (!bus->quit) {
        struct pollfd fds[CONTROL + CONTROL_FDS] = {
            [SIGNALS] = {.fd = signals, .events = POLLIN},
            [HOLDERS] = {.fd = wire->pty.notify, .events = POLLIN},
            [PORT] = {.fd = wire->pty.master, .events = POLLIN},
        };
        control_watch(control, &fds[CONTROL]);
        poll_until(fds, COUNT(fds), wire_deadline(wire));

        nsec_t now = monotonic_now();
        bus->quit = fds[SIGNALS].revents;
        if (fds[HOLDERS].revents)
            pty_count_holders(&wire->pty);
        wire_deliver(wire, now);
        if (fds[PORT].revents)
            wire_read(wire, now);
        bus_serve(bus, now);
        command_run_cues(bus);
        control_serve(control, &fds[CONTROL], bus);
    }
}

int main(int argc, char **argv)
{
    struct words words = {argv, argc};
    if (argc > 1 && strcmp(argv[1], "ctl") == 0) {
        if (argc < 4)
            usage_error("ctl needs a socket and a command");
        return control_call(argv[2], words_after(words, 3));
    }

    static struct bus bus;
    static struct control control;
    struct arguments arguments = {.traits = traits_default(), .seed = 1};
    arguments_parse(&arguments, argc, argv);
    port_configure(&bus.wire.pty, &arguments);
    bus_populate(&bus, &arguments, words_after(words, optind));

    /* The socket comes first, so that commands work as soon as the link is there. */
    int signals = signals_open();
    struct problem problem;
    bool ready = control_open(&control, arguments.control, &problem);
    if (ready && arguments.trace && !(bus.wire.trace = fopen(arguments.trace, "we")))
        ready = problem_set(&problem, "cannot write %s: %s", arguments.trace, strerror(errno));
    if (ready && (arguments.unplugged || pty_plug(&bus.wire.pty, &problem)))
        simulate(&bus, &control, signals);
    else
        warnx("%s", problem.text);

    wire_unplug(&bus.wire);
    control_close(&control);
    return bus.quit ? EXIT_SUCCESS : EXIT_FAILURE;
}

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/csv.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/cli.h"
#include "commission/table.h"
#include "history/columns.h"
#include "history/data_file.h"
#include "history/query.h"

/* Rows are printed as they come, since years of periods would not fit into memory. */
struct report_output {
    enum output_format format;
    const struct query *query;
    int name_width;
    bool all_ascii, estimated;
    size_t rows;
};

/* The part of a local time, "2026-12-24 09:15:00", that the table shows. */
struct cut {
    int from, length;
};

static const struct {
    struct cut start, peak;
} cuts[] = {
    [BY_PERIOD] = {{0, 19}, {11, 8}},
    [BY_HOUR] = {{0, 16}, {11, 5}},
    [BY_DAY] = {{0, 10}, {11, 5}},
    [BY_MONTH] = {{0, 7}, {5, 11}},
};

static void print_heading(const struct report_output *output)
{
    static const char layout[] = "%-*s  %-*s  %13s  %13s  %11s %-*s  %9s %-*s  %5s  %10s  %8s";
    int start = cuts[output->query->by].start.length, peak = cuts[output->query->by].peak.length;
    AUTO_FREE char *names = xasprintf(layout, output->name_width, "device", start, "start",
                                      "import_energy", "export_energy", "peak_demand", peak, "at",
                                      "peak_load", peak, "at", "trips", "switchings", "coverage");
    style_print(STYLE_BOLD, names);
    putchar('\n');
    printf(layout, output->name_width, "", start, "", "kWh", "kWh", "kW", peak, "", "%", peak, "",
           "", "", "%");
    putchar('\n');
}

static void print_number(int width, int places, double value)
{
    if (isnan(value))
        printf("  %*s", width, "-");
    else
        printf("  %*.*f", width, places, value);
}

static void print_peak(int width, double value, usec_t wall, struct cut cut)
{
    print_number(width, 1, value);
    printf(" %-*.*s", cut.length, cut.length,
           isnan(value) ? "" : calendar_format(wall).text + cut.from);
}

static void print_table_row(const struct report_output *output, const char *device,
                            const struct summary *row)
{
    enum grouping by = output->query->by;
    AUTO_FREE char *name = xstrdup(device);
    text_make_printable(name);
    int width = csv_is_ascii(name) ? (int)strlen(name) : table_text_width(name);
    printf("%s%*s  %.*s", name, MAX(output->name_width - width, 0), "", cuts[by].start.length,
           calendar_format(row->start).text);
    for (enum direction way = 0; way < DIRECTION_COUNT; way++)
        print_number(13, by == BY_PERIOD ? 3 : 1, row->energy[way]);
    print_peak(11, row->peak_demand, row->peak_demand_at, cuts[by].peak);
    print_peak(9, row->spreads[QUANTITY_LOAD].max, row->peak_load_at, cuts[by].peak);
    printf("  %5d  %10d  %8.1f\n", row->trips, row->switchings, 100 * summary_coverage(row));
}

static void print_row(void *context, const char *device, const struct summary *row)
{
    struct report_output *output = context;
    bool first = output->rows++ == 0;
    output->estimated = output->estimated || row->estimated;
    switch (output->format) {
    case FORMAT_TABLE:
        if (first)
            print_heading(output);
        print_table_row(output, device, row);
        break;
    case FORMAT_JSON:
        fputs(first ? "[\n" : ",\n", stdout);
        row_write_json(stdout, device, row);
        break;
    case FORMAT_CSV:
        if (first)
            row_write_csv_heading(stdout, output->all_ascii);
        row_write_csv(stdout, device, row);
        break;
    }
}

static void finish_output(const struct report_output *output)
{
    if (output->format == FORMAT_JSON)
        puts(output->rows ? "\n]" : "[]");
    else if (output->format == FORMAT_CSV && !output->rows)
        row_write_csv_heading(stdout, true);
    else if (output->format == FORMAT_TABLE && !output->rows)
        puts("Nothing is recorded for that time.");
    else if (output->format == FORMAT_TABLE)
        printf("\nTimes are local.%s\n",
               output->estimated ? " Some of the energy is an estimate, not fit for billing." : "");
}

static void measure_names(struct report_output *output, const struct key_list *devices)
{
    output->name_width = (int)strlen("device");
    output->all_ascii = true;
    for (size_t i = 0; i < devices->count; i++) {
        const char *name = devices->keys[i].name;
        if (output->query->device && !text_equal(name, output->query->device))
            continue;
        int width = table_text_width(name);
        output->name_width = MAX(output->name_width, width);
        output->all_ascii = output->all_ascii && csv_is_ascii(name);
    }
}

static int print_report(const struct arguments *arguments, const struct config *config, sqlite3 *db,
                        struct query *query, enum output_format format)
{
    CLEANUP(key_list_finish) struct key_list devices = {0};
    struct report_output output = {.format = format, .query = query};
    int code = db ? devices_read(db, &devices) : SQLITE_OK;
    /* A device that has left the config keeps its history. A typing error has none. */
    if (code == SQLITE_OK && config && query->device && !config_device(config, query->device) &&
        key_list_find(&devices, query->device) == NO_MATCH)
        return cli_refuse_device(arguments, config, query->device);
    measure_names(&output, &devices);
    while (db && code == SQLITE_OK && !query_is_done(query) && !ferror(stdout))
        code = query_step(db, query, print_row, &output);
    bool complete = code == SQLITE_OK && query->damaged == 0;
    if (complete || output.rows)
        finish_output(&output);
    if (!complete)
        log_error("the history cannot be read whole (%s), so rows are missing from this report",
                  sqlite3_errstr(code == SQLITE_OK ? SQLITE_CORRUPT : code));
    return complete ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run(const struct arguments *arguments)
{
    const char *const *options = arguments->options, *directory;
    enum output_format format;
    struct query query;
    struct error error;
    if (!query_init(&query, options[OPTION_BY], options[OPTION_FROM], options[OPTION_TO], "--",
                    clock_wall(), &error))
        return arguments_refuse(arguments, "%s", error.message);
    if (!cli_operand(arguments, OPTION_DEVICE, &query.device) || !cli_format(arguments, &format))
        return EXIT_USAGE;
    CLEANUP(cli_release_config) struct config *config = NULL;
    int status = cli_state_dir(arguments, &config, &directory);
    if (status != EXIT_SUCCESS)
        return status;

    sqlite3 *db;
    if (!data_file_open_readonly(&history_format, directory, &db, &error)) {
        log_error("%s", error.message);
        return EXIT_FAILURE;
    }
    if (config && !config->history.enabled)
        log_info("The config has \"history: false\", so nothing new is recorded.");
    else if (!db)
        log_info("There is no history in %s yet.", directory);
    status = print_report(arguments, config, db, &query, format);
    sqlite3_close(db);
    return status;
}

const struct subcommand cli_report = {
    .name = "report",
    .summary = "show energy, peaks and trips by day, month or period",
    .usage = "Usage: breaker2mqtt report [--config FILE] [NAME] [--by period|hour|day|month]\n"
             "                           [--from DATE] [--to DATE] [--csv | --json]\n"
             "\n"
             "Shows the gateway's history, oldest first: that of the device NAME, or all.\n"
             "It works while the service runs, and opens no port.\n",
    .takes_operand = true,
    .options = {[OPTION_CONFIG] = HELP_CONFIG,
                [OPTION_DEVICE] = "the same as NAME",
                [OPTION_JSON] = "print an array of rows",
                [OPTION_CSV] = "print CSV that is safe to open in a spreadsheet",
                [OPTION_FORMAT] = "table (default), json or csv",
                [OPTION_STATE_DIR] = "read the history there, and no config",
                [OPTION_BY] = "period, hour, day (default) or month",
                [OPTION_FROM] = "the first day, or a time; default: the oldest",
                [OPTION_TO] = "the last day, which is included, or a time"},
    .epilogue = "DATE is local: 2026-12-24, \"24 Dec 2026 14:30\", 2026-12, today or yesterday.\n"
                "\n"
                "Example:\n"
                "  breaker2mqtt report --from 2026-11 --to 2026-11 --csv > november.csv\n",
    .run = run,
};

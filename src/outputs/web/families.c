#include "outputs/web/families.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

static const struct family own[] = {
    {"build_info", OF_GATEWAY, METRIC_VERSION, .help = "Always 1; the label has the version."},
    {"uptime_seconds", OF_GATEWAY, METRIC_UPTIME, .help = "Time since the daemon started."},
    {"broker_connected", OF_GATEWAY, METRIC_BROKER_CONNECTED,
     .help = "1 while the broker is connected."},
    {"buses_alive", OF_GATEWAY, METRIC_BUSES_ALIVE,
     .help = "1 while every bus thread makes progress."},
    {"events_waiting", OF_GATEWAY, METRIC_EVENTS_WAITING, .help = "Events that the broker lacks."},
    {"journal_on_disk", OF_GATEWAY, METRIC_JOURNAL_ON_DISK,
     .help = "0 while events are only in memory."},
    {"history_on_disk", OF_GATEWAY, METRIC_HISTORY_ON_DISK,
     .help = "0 while summaries are only in memory."},

    {"bus_connected", OF_BUS, METRIC_PORT_CONNECTED, .help = "1 while the port is open."},
    {"bus_load_ratio", OF_BUS, METRIC_WIRE_LOAD, .help = "Share of time on the wire."},
    {"bus_sweep_seconds", OF_BUS, METRIC_SWEEP_TIME, .help = "Mean time between position reads."},
    {"bus_longest_unwatched_seconds", OF_BUS, METRIC_LONGEST_UNWATCHED,
     .help = "Longest recent time between position reads."},
    {"bus_requests_total", OF_BUS, METRIC_REQUESTS, .help = "Modbus requests on the bus."},
    {"bus_errors_total", OF_BUS, METRIC_ERRORS, .help = "Line errors on the bus, by kind."},
    {"bus_stray_bytes_total", OF_BUS, METRIC_STRAY_BYTES, .help = "Bytes that were no reply."},
    {"bus_reconnects_total", OF_BUS, METRIC_RECONNECTS,
     .help = "New connections to a gateway that had gone mute."},

    {"device_info", OF_DEVICE, METRIC_MODEL,
     .help = "Always 1; the labels have model, kind and port."},
    {"device_online", OF_DEVICE, METRIC_ONLINE, .help = "1 while the device answers."},
    {"device_requests_total", OF_DEVICE, METRIC_REQUESTS, .help = "Modbus requests to the device."},
    {"device_errors_total", OF_DEVICE, METRIC_ERRORS,
     .help = "Line errors of the device, by kind."},
    {"device_pause_seconds", OF_DEVICE, METRIC_PAUSE,
     .help = "The pause that the device needs before a request."},

    {"closed", OF_DEVICE, METRIC_SWITCHED_ON, .kinds = ONLY(KIND_BREAKER),
     .help = "1 if the breaker is closed, 0 if it is open."},
    {"tripped", OF_DEVICE, METRIC_TRIPPED, .kinds = ONLY(KIND_BREAKER),
     .help = "1 if the breaker is open after a trip."},
    {"locked_out", OF_DEVICE, METRIC_LOCKED_OUT, .kinds = ONLY(KIND_BREAKER),
     .help = "1 while a trip bars remote closing."},
    {"trips_total", OF_DEVICE, METRIC_TRIP_COUNT, .help = "Trips that this gateway has seen."},
    {"load_ratio", OF_DEVICE, METRIC_LOAD, .kinds = ONLY(KIND_BREAKER),
     .help =
         "Highest phase current over the long-delay current, or over the rating if that is off."},
    {"overload_threshold_ratio", OF_DEVICE, METRIC_OVERLOAD_AT, .kinds = ONLY(KIND_BREAKER),
     .help = "The load that is an overload."},
    {"time_to_trip_seconds", OF_DEVICE, METRIC_TIME_TO_TRIP, .kinds = ONLY(KIND_BREAKER),
     .help = "Time until the long-delay stage trips at this load. Absent without an estimate."},
    {"alarm", OF_DEVICE, METRIC_ALARM, .kinds = ONLY(KIND_BREAKER),
     .help = "1 for each stage that is in alarm, as worked out by the gateway."},
    {"running", OF_DEVICE, METRIC_SWITCHED_ON, .kinds = ONLY(KIND_REGULATOR),
     .help = "1 if the regulator runs."},
    {"fault_code", OF_DEVICE, METRIC_FAULT_CODE, .kinds = ONLY(KIND_REGULATOR),
     .help = "The regulator's fault, or 0."},
    {"estimated_import_energy_joules_total", OF_DEVICE, METRIC_ESTIMATED_IMPORT,
     .help = "Energy drawn, estimated from the active power."},
    {"estimated_export_energy_joules_total", OF_DEVICE, METRIC_ESTIMATED_EXPORT,
     .help = "Energy fed back, estimated from the active power."},
    {"findings", OF_DEVICE, METRIC_FINDINGS, .help = "Findings about the settings, by kind."},
};

static const struct base_unit {
    const char *unit, *suffix;
    double factor;
} base_units[] = {
    {"A", "_amperes", 1},
    {"mA", "_amperes", 1e-3},
    {"kA", "_amperes", 1e3},
    {"V", "_volts", 1},
    {"kV", "_volts", 1e3},
    {"Hz", "_hertz", 1},
    {"W", "_watts", 1},
    {"kW", "_watts", 1e3},
    {"kvar", "_vars", 1e3},
    {"kVA", "_voltamperes", 1e3},
    {"Wh", "_joules", 3600},
    {"kWh", "_joules", 3.6e6},
    {"kvarh", "_var_seconds", 3.6e6},
    {"kVAh", "_voltampere_seconds", 3.6e6},
    {"%", "_ratio", 0.01},
    {"s", "_seconds", 1},
    {"ms", "_seconds", 1e-3},
    {"°", "_degrees", 1},
    {"°C", "_celsius", 1},
};

static const struct exported {
    const char *prefix, *help;
} exported[SECTION_COUNT] = {
    [SECTION_MEASUREMENTS] = {"", "A measurement."},
    [SECTION_NAMEPLATE] = {"", "From the nameplate."},
    [SECTION_SETTINGS] = {"setting_", "A setting."},
};

/* A unit that is not in the table leaves name and value as they are. */
static struct base_unit base_unit_of(const struct field *field)
{
    for (size_t i = 0; i < COUNT_OF(base_units); i++)
        if (text_equal(field->unit, base_units[i].unit))
            return base_units[i];
    return (struct base_unit){field->unit, "", 1};
}

/* Of settings and the nameplate, only quantities: the rest are names and codes. */
static bool is_exported(const struct field *field)
{
    return exported[field->section].help && (field->unit || field->section == SECTION_MEASUREMENTS);
}

static struct phrase name_of(const struct field *field)
{
    struct phrase name = {""};
    text_append(name.text, sizeof name.text, "%s%s%s%s", exported[field->section].prefix,
                field->key, base_unit_of(field).suffix, field_is_counter(field) ? "_total" : "");
    return name;
}

/* Where two fields come to one name, the first has it. */
struct families *families_create(const struct config *config)
{
    size_t most = COUNT_OF(own), text_size = 0;
    for (size_t i = 0; i < config->profile_count; i++) {
        most += config->profiles[i]->field_count;
        for (size_t j = 0; j < config->profiles[i]->field_count; j++)
            text_size += strlen(name_of(&config->profiles[i]->fields[j]).text) + 1;
    }
    struct families *families = xcalloc(1, sizeof *families + most * sizeof *own + text_size);
    char *text = (char *)&families->list[most];
    json_auto_t *taken = json_object();
    for (size_t i = 0; i < COUNT_OF(own); i++) {
        families->list[families->count++] = own[i];
        json_object_set_new(taken, own[i].name, json_true());
    }
    for (size_t i = 0; i < config->profile_count; i++) {
        for (size_t j = 0; j < config->profiles[i]->field_count; j++) {
            const struct field *field = &config->profiles[i]->fields[j];
            struct phrase name = name_of(field);
            if (!is_exported(field) || json_object_get(taken, name.text))
                continue;
            json_object_set_new(taken, name.text, json_true());
            families->list[families->count++] =
                (struct family){.name = text,
                                .scope = OF_DEVICE,
                                .metric = METRIC_FIELD,
                                .help = exported[field->section].help,
                                .field = field};
            text = stpcpy(text, name.text) + 1;
        }
    }
    return families;
}

const struct field *family_field(const struct family *family, const struct profile *profile,
                                 double *factor)
{
    const struct field *first = family->field, *field = profile_field(profile, first->key);
    if (!field || field->section != first->section ||
        field_is_counter(field) != field_is_counter(first))
        return NULL;
    struct base_unit base = base_unit_of(field);
    *factor = base.factor;
    return text_equal(base.suffix, base_unit_of(first).suffix) ? field : NULL;
}

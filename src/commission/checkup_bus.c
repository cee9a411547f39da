/* A port and its devices. A wrong setting is corrected on the link, so that the checks go on. */
#include <inttypes.h>

#include "commission/checkup.h"
#include "commission/ports.h"
#include "commission/snapshot.h"
#include "modbus/framing.h"
#include "modbus/port.h"

#define LONGEST_WAIT (1200 * MSEC)

enum {
    MOST_HUNTS = 2 /* for other formats: each takes seconds */
};

struct round {
    struct checkup *checkup;
    const struct bus_config *bus;
    struct link link;
    struct models models;
    unsigned hunts;
    bool has_wrong_framing;
};

static enum presence call_twice(struct round *round, struct station *station)
{
    bool echo = round->link.config.local_echo;
    enum presence presence = station_call_adapting(station);
    if (presence == PRESENCE_SILENT)
        presence = station_call_adapting(station);
    if (round->link.config.local_echo != echo) {
        checkup_say(round->checkup, GRADE_FAILED, "the adapter %s what it sends",
                    echo ? "does not echo" : "echoes");
        checkup_remedy("%s \"local_echo: true\" for this bus.", echo ? "Remove" : "Set");
    }
    return presence;
}

static bool hunt_format(struct round *round, const struct device_config *device,
                        struct serial_format *format)
{
    if (round->link.config.transport != TRANSPORT_SERIAL || round->hunts++ >= MOST_HUNTS)
        return false;
    struct request request = station_probe(device->address, device->profile);
    request.format = format;
    for (size_t i = 0; format_at(i, format); i++) {
        struct reply reply;
        link_read(&round->link, &request, &reply);
        if (reply.outcome == OUTCOME_OK)
            return true;
    }
    return false;
}

static bool check_framing(struct round *round, const struct device_config *device)
{
    const struct line_config *line = &round->bus->line;
    struct request probe = station_probe(device->address, device->profile);
    round->has_wrong_framing = link_has_wrong_framing(&round->link, &probe, 1);
    if (round->has_wrong_framing) {
        AUTO_FREE char *port = framing_other_port(line);
        checkup_say(round->checkup, GRADE_FAILED, "%s", framing_other_name(line));
        checkup_remedy("Set \"port: %s\".", port);
    }
    return !round->has_wrong_framing;
}

static void explain_absence(struct round *round, const struct device_config *device,
                            enum presence presence, unsigned exception)
{
    const struct serial_format *own = &round->bus->line.format;
    struct serial_format format;
    if (presence == PRESENCE_GARBLED) {
        checkup_say(round->checkup, GRADE_FAILED, "its replies are garbled");
        checkup_remedy(CHECK_FOR_TWINS);
    } else if (hunt_format(round, device, &format) &&
               (format.baud != own->baud || format.parity != own->parity)) {
        checkup_say(round->checkup, GRADE_FAILED, "it answers at %s, not at %s",
                    format_describe(&format).text, format_describe(own).text);
        checkup_remedy("Change that in the device's menu, or set \"baud: %d\" and \"parity: %s\" "
                       "for the whole bus.",
                       format.baud, parity_names[format.parity]);
    } else if (exception == EXCEPTION_NO_PATH) {
        checkup_say(round->checkup, GRADE_FAILED, "exception %02X (%s)", exception,
                    exception_name(exception));
        checkup_remedy("In the gateway's own settings, send this address to its serial port.");
    } else {
        checkup_say(round->checkup, GRADE_FAILED, "no answer%s",
                    exception ? ", though the gateway itself works" : "");
        checkup_remedy(CHECK_THE_WIRING " \"breaker2mqtt scan %s\" tries all addresses.",
                       round->bus->line.port);
    }
}

static void check_replies(struct round *round, struct station *station)
{
    struct checkup *checkup = round->checkup;
    struct sounding sounding = station_sound(station);
    usec_t timeout = round->bus->line.timeout;
    if (sounding.rest) {
        checkup_say(checkup, GRADE_WARNING,
                    "it needs a pause: it misses requests that follow its reply at once");
        checkup_remedy("The service learns this pause by itself. To have it from the start, and "
                       "for all devices, set \"request_gap: %" PRId64 "ms\" for this bus.",
                       sounding.rest / MSEC);
    }
    if (sounding.slowest > timeout * 4 / 5) {
        checkup_say(checkup, sounding.slowest > timeout ? GRADE_FAILED : GRADE_WARNING,
                    "it takes %" PRId64 " ms to answer, and the timeout is %" PRId64 " ms",
                    sounding.slowest / MSEC, timeout / MSEC);
        checkup_remedy("Set \"timeout: %" PRId64 "00ms\" for this bus.",
                       MIN(2 * sounding.slowest / (100 * MSEC) + 1, 50));
    } else if (sounding.lost == 0) {
        checkup_say(checkup, GRADE_OK, "it answers within %" PRId64 " ms",
                    sounding.slowest / MSEC + 1);
    }
    if (sounding.lost > 0) {
        checkup_say(checkup, sounding.lost > 1 ? GRADE_FAILED : GRADE_WARNING,
                    "%u of %u replies were lost or damaged", sounding.lost, sounding.sent);
        checkup_remedy("Check the terminals, the termination at both ends, the bias and the "
                       "shield. Two devices at one address do this too.");
    }
}

/* False if reading it as configured would be pointless. */
static bool check_model(struct round *round, struct station *station, const struct profile *profile)
{
    if (text_find(builtin_models, profile->model) < 0)
        return true;
    struct identity identity = identity_find(station, &round->models);
    if (!link_is_up(&round->link))
        return false;
    if (identity.trouble.text[0]) {
        checkup_say(round->checkup, GRADE_FAILED, "it %s", identity.trouble.text);
        checkup_remedy(TRY_AGAIN_LATER);
        return false;
    }
    /* Its values are then the check. */
    if (!identity.profile && profile->read_only)
        return true;
    if (!identity.profile) {
        checkup_say(round->checkup, GRADE_FAILED, "it is not an NA1, an NA8 or a regulator");
        checkup_remedy("Check the address: another kind of device may have it.");
        return false;
    }
    if (text_equal(identity.profile->model, profile->model)) {
        checkup_say(round->checkup, GRADE_OK, "%s%s", profile->title, identity.nameplate.text);
        return true;
    }
    bool possible = identity.doubt && identity.profile->kind == profile->kind &&
                    identity.profile->read_only == profile->read_only;
    checkup_say(round->checkup, possible ? GRADE_WARNING : GRADE_FAILED,
                "the config says %s, but it answers like: %s%s", profile->model,
                identity.profile->title, identity.nameplate.text);
    checkup_remedy("Check the address and the nameplate, and if so set \"model: %s\".",
                   identity.profile->model);
    return possible;
}

static void check_readings(struct round *round, struct station *station,
                           const struct device_config *device)
{
    json_auto_t *snapshot = snapshot_take(station, &device->scaling);
    if (!snapshot) {
        checkup_say(round->checkup, GRADE_FAILED, "it stopped answering");
        checkup_remedy("Check its control power, and look for a loose terminal.");
        return;
    }
    if (snapshot_missing(station) > 0) {
        checkup_say(round->checkup, GRADE_WARNING,
                    "%zu of its registers cannot be read, so some values will be null",
                    snapshot_missing(station));
        checkup_remedy("Check the model. \"breaker2mqtt read --raw\" shows which they are.");
    }
    struct scaling scaling = image_scaling(&station->reader.image, &device->scaling);
    checkup_values(round->checkup, device, &scaling, snapshot);
}

static void check_device(struct round *round, const struct device_config *device)
{
    usec_t timeout = round->bus->line.timeout;
    CLEANUP(station_finish) struct station station;
    station_init(&station, &round->link, device->address, device->profile);
    checkup_heading("Device %s (%s, address %d)", device->name, device->profile->model,
                    device->address);
    /* With a short time-out, a slow device would seem absent, or answer the wrong request. */
    link_set_timeout(&round->link, MAX(timeout, LONGEST_WAIT));
    usec_t start = clock_now();
    enum presence presence = call_twice(round, &station);
    usec_t took = presence == PRESENCE_ANSWERS ? clock_now() - start : 0;
    link_set_timeout(&round->link, MAX(timeout, MIN(2 * took, LONGEST_WAIT)));
    if ((presence != PRESENCE_ANSWERS && !check_framing(round, device)) ||
        !link_is_up(&round->link))
        return;
    if (presence != PRESENCE_ANSWERS) {
        explain_absence(round, device, presence, station.exception);
        return;
    }
    check_replies(round, &station);
    if (check_model(round, &station, device->profile))
        check_readings(round, &station, device);
}

static void check_port(struct checkup *checkup, const struct line_config *line, int fd)
{
    if (line->transport != TRANSPORT_SERIAL) {
        checkup_say(checkup, GRADE_OK, "the gateway accepts the connection");
        return;
    }
    checkup_say(checkup, GRADE_OK, "the port opens at %s", format_describe(&line->format).text);
    struct error error;
    if (!serial_check_stop_bits(fd, &line->format, &error)) {
        checkup_say(checkup, GRADE_WARNING, "%s", error.message);
        checkup_remedy("If all devices answer, set \"stop_bits: 1\" for this bus.");
    }
    AUTO_FREE char *stable = port_stable_name("", line->port);
    if (!text_equal(stable, line->port)) {
        checkup_say(checkup, GRADE_WARNING, "this name may come to mean another port");
        checkup_remedy("Set \"port: %s\".", stable);
    }
}

void checkup_bus(struct checkup *checkup, const struct bus_config *bus)
{
    struct round round = {.checkup = checkup, .bus = bus};
    checkup_heading("Port %s", bus->line.port);
    if (port_is_shared(checkup->config, &bus->line, &round.link.failure)) {
        checkup_say(checkup, GRADE_FAILED, "%s", round.link.failure.message);
        checkup_remedy(STOP_THE_SERVICE);
        return;
    }
    size_t checked = 0;
    models_init(&round.models);
    if (link_open(&round.link, &bus->line, checkup->trace))
        check_port(checkup, &bus->line, line_fd(round.link.line));
    while (checked < bus->device_count && link_is_up(&round.link))
        check_device(&round, &bus->devices[checked++]);
    if (link_lacks_bias(&round.link)) {
        checkup_say(checkup, GRADE_WARNING,
                    "stray bytes came with %u of %u replies on this port, and were skipped",
                    round.link.replies_with_strays, round.link.replies);
        checkup_remedy(CHECK_THE_BIAS);
    }
    if (!link_is_up(&round.link) && !round.has_wrong_framing) {
        AUTO_FREE char *remedy = port_remedy(&bus->line);
        checkup_say(checkup, GRADE_FAILED, "the port cannot be used: %s",
                    round.link.failure.message);
        checkup_remedy("%s", remedy);
    }
    for (; checked < bus->device_count; checked++)
        checkup_say(checkup, GRADE_SKIPPED, "device %s", bus->devices[checked].name);
    link_close(&round.link);
    models_finish(&round.models);
}

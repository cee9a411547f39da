/* A line for a tool that waits for each reply, and that tries out settings as it goes. */
#pragma once

#include "modbus/line.h"
#include "modbus/reader.h"

struct link {
    struct line_config config;
    struct line *line;
    bool trace;
    bool framing_is_proven; /* a device or the gateway has answered */
    struct error failure;   /* why it is down */
    unsigned strays;        /* how often bytes came that nobody had asked for */
    unsigned replies, replies_with_strays;
};

/* Whatever it returns, the link needs link_close. */
bool link_open(struct link *link, const struct line_config *config, bool trace);
void link_close(struct link *link);
bool link_is_up(const struct link *link);

/* Changes the format, time-out, gap or echo. If the port cannot do that, `failure` says why. */
bool link_retune(struct link *link, struct line_config config);
void link_set_timeout(struct link *link, usec_t timeout);
void link_set_echo(struct link *link, bool local_echo);

/* On a link that is down, the outcome is OUTCOME_PORT. */
void link_read(struct link *link, const struct request *request, struct reply *reply);

/* Whether a gateway on which nothing has answered does answer `reads` in the other framing. If not,
 * the link is up again afterwards, if it can be. */
bool link_has_wrong_framing(struct link *link, const struct request *reads, size_t count);

/* Whether stray bytes come with many replies, as on a line without bias. */
bool link_lacks_bias(const struct link *link);

enum {
    LIKELY_FORMATS = 6
};

/* The formats that our models can be set to, the likeliest first. False past the last. */
bool format_at(size_t index, struct serial_format *format);

/* "9600 baud 8N2" */
struct decimal_text format_describe(const struct serial_format *format);

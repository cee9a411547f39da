#include "devices/report.h"

#include <math.h>
#include <stdlib.h>

void report_send(struct queue *queue, struct report report)
{
    struct report *copy = xcalloc(1, sizeof *copy);
    *copy = report;
    queue_push(queue, &copy->item);
}

void report_destroy(struct report *report)
{
    switch (report->kind) {
    case REPORT_INFO:
    case REPORT_SETTINGS:
    case REPORT_TELEMETRY:
        sample_destroy(report->sample);
        break;
    case REPORT_TRIPS:
        free(report->trips);
        break;
    case REPORT_REGISTERS:
        free(report->registers);
        break;
    case REPORT_EVENTS:
        free(report->events.list);
        json_decref(report->events.memory);
        free(report->events.former_name);
        break;
    case REPORT_RESULT:
        free(report->result.name);
        json_decref(report->result.payload);
        sample_destroy(report->result.settings);
        break;
    case REPORT_STATS:
        free(report->stats.figures);
        break;
    case REPORT_LOG:
        free(report->log.line);
        break;
    case REPORT_STATE:
    case REPORT_FINDINGS:
    case REPORT_ONLINE:
        break;
    }
    free(report);
}

struct sample *sample_create(const struct image *image)
{
    struct sample *sample = xcalloc(1, sizeof *sample);
    image_copy(&sample->image, image);
    sample->load = sample->time_to_trip = NAN;
    return sample;
}

double sample_number(const struct sample *sample, const struct field *field)
{
    json_auto_t *value = sample ? field_decode(field, &sample->image, &sample->scaling) : NULL;
    return json_is_number(value) ? json_number_value(value) : NAN;
}

void sample_destroy(struct sample *sample)
{
    if (!sample)
        return;
    image_finish(&sample->image);
    free(sample);
}

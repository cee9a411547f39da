#include "devices/commands/job.h"

#include <stdio.h>

#include "base/log.h"

/* The one exception that is no rejection: the device has taken the request, and needs time. */
enum {
    EXCEPTION_IN_PROGRESS = 0x05
};

static void answer(const struct target *target, struct order *order, enum verdict verdict,
                   const char *format, va_list arguments)
{
    char message[1536];
    vsnprintf(message, sizeof message, format, arguments);
    if (order->automatic) {
        log_info("%s: automatic %s: %s", order->name, command_names[order->command], message);
    } else {
        reporter_add(target->reporter,
                     (struct report){.kind = REPORT_RESULT,
                                     .result = {.name = xstrdup(order->name),
                                                .payload = order_result(order, verdict, message),
                                                .ticket = order->ticket,
                                                .settings = order->settings}});
        order->settings = NULL;
    }
    order_destroy(order);
}

void order_answer(const struct target *target, struct order *order, enum verdict verdict,
                  const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    answer(target, order, verdict, format, arguments);
    va_end(arguments);
}

void job_finish(struct job *job, enum verdict verdict, const char *format, ...)
{
    /* "Refused" promises that nothing was written. */
    if (job->written && verdict_is_refusal(verdict))
        verdict = VERDICT_UNCONFIRMED;
    va_list arguments;
    va_start(arguments, format);
    answer(job->target, job->order, verdict, format, arguments);
    va_end(arguments);
    job->order = NULL;
    job->work = WORK_COUNT;
    unit_pause(job->target->unit, false);
}

void job_ask_write(struct job *job, uint16_t address, uint16_t value)
{
    job->work = WORK_WRITE;
    job->request = (struct request){.unit = unit_address(job->target->unit),
                                    .write = true,
                                    .address = address,
                                    .value = value,
                                    .linger = true};
}

void job_ask_read(struct job *job, uint16_t address, usec_t now)
{
    if (unit_command_read(job->target->unit, address, now, &job->request))
        job->work = WORK_COMMAND;
}

uint8_t write_rejection(const struct reply *reply)
{
    bool rejects = reply->outcome == OUTCOME_EXCEPTION && reply->exception != EXCEPTION_IN_PROGRESS;
    return rejects ? reply->exception : 0;
}

enum verdict permissions_check(const struct device_config *config, unsigned needs, bool armed,
                               struct error *error)
{
    unsigned missing = needs & ~config->allow, guarded = needs & config->arm;
    if (missing) {
        error_format(error, "this needs \"%s\" in the device's allow list in the config",
                     permission_names[__builtin_ctz(missing)]);
        return REFUSED_NOT_ALLOWED;
    }
    if (guarded && !armed) {
        error_format(error, "%s must be armed: send \"arm\" first, and then this within 10 s",
                     permission_names[__builtin_ctz(guarded)]);
        return REFUSED_NOT_ARMED;
    }
    return CHECK_OK;
}

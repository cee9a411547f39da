/* What task.c, agenda.c and polling.c share. */
#pragma once

#include "device/state.h"

const struct register_set *task_set(const struct device *device, enum group group);

/* 0 for a group that is read only when something asks for it. */
usec_t task_interval(const struct device *device, enum group group);

/* A pass has ended: plans the next, and passes on what was read. */
void task_finish(struct device *device, enum group group, usec_t now);

/* The kind of work that `group` amounts to now, and from when. WORK_COUNT if it has to wait. */
enum work agenda_task_work(const struct device *device, enum group group, usec_t *due);

/* The same for the position. */
enum work agenda_status_work(const struct device *device, usec_t *due);

/* Whether the device is in a state to be asked for more than its position. */
bool agenda_has_tasks(const struct device *device);

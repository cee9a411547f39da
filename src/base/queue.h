/* The only way that threads talk: a queue of owned items, with a descriptor to wait on. */
#pragma once

#include <pthread.h>
#include <stddef.h>

/* The first member of whatever travels through a queue. */
struct queue_item {
    struct queue_item *next;
};

struct queue {
    pthread_mutex_t lock;
    struct queue_item *first, *last;
    size_t length;
    int fd; /* readable while the queue holds something */
};

void queue_init(struct queue *queue);

/* The queue must be empty. */
void queue_finish(struct queue *queue);

void queue_push(struct queue *queue, struct queue_item *item);
size_t queue_length(struct queue *queue);

/* The oldest item, or NULL. */
void *queue_pop(struct queue *queue);

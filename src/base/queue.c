#include "base/queue.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

void queue_init(struct queue *queue)
{
    *queue = (struct queue){.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    if (queue->fd < 0) {
        perror("breaker2mqtt: eventfd");
        abort();
    }
    pthread_mutex_init(&queue->lock, NULL);
}

void queue_finish(struct queue *queue)
{
    assert(!queue->first);
    pthread_mutex_destroy(&queue->lock);
    close(queue->fd);
}

void queue_push(struct queue *queue, struct queue_item *item)
{
    item->next = NULL;
    pthread_mutex_lock(&queue->lock);
    if (queue->length++ == 0) {
        queue->first = item;
        eventfd_write(queue->fd, 1);
    } else {
        queue->last->next = item;
    }
    queue->last = item;
    pthread_mutex_unlock(&queue->lock);
}

size_t queue_length(struct queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    size_t length = queue->length;
    pthread_mutex_unlock(&queue->lock);
    return length;
}

void *queue_pop(struct queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    struct queue_item *item = queue->first;
    if (item) {
        queue->first = item->next;
        if (--queue->length == 0) {
            eventfd_t ignored;
            eventfd_read(queue->fd, &ignored);
        }
    }
    pthread_mutex_unlock(&queue->lock);
    return item;
}

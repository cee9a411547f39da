/* Why a connection failed. Paho's result says little, so clues are gathered from its trace. */
#pragma once

#include "outputs/mqtt/session.h"

/* Paho's trace is global, so there is one diagnosis at a time. */
void diagnosis_begin(void);
void diagnosis_end(void);

/* Whether the attempt has got as far as sending CONNECT. */
bool diagnosis_saw_connect(void);

/* For Paho's ssl_error_cb. */
int diagnosis_take_tls_error(const char *text, size_t length, void *unused);

/* Fills in `text` and `failure`, from the code and message that Paho gave. */
void diagnosis_explain(const struct mqtt_config *config, int code, const char *message,
                       struct session_news *news);

/* These return new strings about an MQTT 5 reason code: its name, and why the broker hung up. */
char *diagnosis_name_reason(int code);
char *diagnosis_explain_dismissal(int code);

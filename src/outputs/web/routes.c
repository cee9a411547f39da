#include "outputs/web/routes.h"

#include <string.h>

#include "base/text.h"
#include "outputs/listener.h"
#include "outputs/web/api.h"
#include "outputs/web/metrics.h"

#define TEXT "text/plain; charset=utf-8"
#define JSON "application/json"
#define CSV "text/csv; charset=utf-8"
#define SCRIPT "text/javascript; charset=utf-8"

extern const char embedded_index_html[], embedded_style_css[], embedded_icon_svg[],
    embedded_main_js[], embedded_dom_js[], embedded_words_js[], embedded_condition_js[],
    embedded_overview_js[], embedded_device_js[], embedded_trips_js[], embedded_plot_js[],
    embedded_history_js[], embedded_chart_js[], embedded_curves_js[], embedded_diagram_js[],
    embedded_findings_js[];

static const struct route {
    const char *path, *type;
    const char *text;     /* of a file, or */
    stream_writer *write; /* what makes it */
    bool of_device;       /* takes ?name= */
} routes[] = {
    {"/api/status", JSON, .write = api_write_status},
    {"/api/device", JSON, .write = api_write_device, .of_device = true},
    {"/api/trend", JSON, .write = api_write_trend, .of_device = true},
    {"/api/trips", JSON, .write = api_write_trips, .of_device = true},
    {"/api/history", JSON, .write = api_write_history, .of_device = true},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", .write = metrics_write},
    {"/", "text/html; charset=utf-8", .text = embedded_index_html},
    {"/style.css", "text/css; charset=utf-8", .text = embedded_style_css},
    {"/icon.svg", "image/svg+xml", .text = embedded_icon_svg},
    {"/main.js", SCRIPT, .text = embedded_main_js},
    {"/dom.js", SCRIPT, .text = embedded_dom_js},
    {"/words.js", SCRIPT, .text = embedded_words_js},
    {"/condition.js", SCRIPT, .text = embedded_condition_js},
    {"/overview.js", SCRIPT, .text = embedded_overview_js},
    {"/device.js", SCRIPT, .text = embedded_device_js},
    {"/trips.js", SCRIPT, .text = embedded_trips_js},
    {"/plot.js", SCRIPT, .text = embedded_plot_js},
    {"/history.js", SCRIPT, .text = embedded_history_js},
    {"/chart.js", SCRIPT, .text = embedded_chart_js},
    {"/curves.js", SCRIPT, .text = embedded_curves_js},
    {"/diagram.js", SCRIPT, .text = embedded_diagram_js},
    {"/findings.js", SCRIPT, .text = embedded_findings_js},
};

static const char *const headers[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
    {"Cache-Control", "no-store"},
    {"Allow", "GET, HEAD"},
};

static const struct rejection {
    unsigned status;
    const char *text;
} wrong_method = {405, "This server is read-only: it takes GET and HEAD. Commands go over MQTT.\n"},
  has_body = {413, "A request must have no body.\n"},
  wrong_host = {421, "This server listens on loopback, so ask for it as localhost or by its IP "
                     "address. A proxy must send such a Host header.\n"},
  no_route = {404, "There is no such page.\n"},
  no_name = {400, "Name the device with ?name=NAME.\n"},
  no_device = {404, "There is no device of that name.\n"},
  no_history = {404, "The config has \"history: false\".\n"};

static enum MHD_Result send_response(struct MHD_Connection *connection, unsigned status,
                                     const char *type, struct MHD_Response *response)
{
    if (!response)
        return MHD_NO;
    bool complete = MHD_add_response_header(response, "Content-Type", type);
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        complete = complete && MHD_add_response_header(response, headers[i][0], headers[i][1]);
    enum MHD_Result result = complete ? MHD_queue_response(connection, status, response) : MHD_NO;
    MHD_destroy_response(response);
    return result;
}

/* `text` lasts for ever. */
static enum MHD_Result send_text(struct MHD_Connection *connection, unsigned status,
                                 const char *type, const char *text)
{
    return send_response(
        connection, status, type,
        MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_PERSISTENT));
}

static const char *header_of(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

const struct rejection *routes_check(const struct site *site, struct MHD_Connection *connection,
                                     const char *method)
{
    const char *length = header_of(connection, "Content-Length");
    if (!text_equal(method, "GET") && !text_equal(method, "HEAD"))
        return &wrong_method;
    if ((length && !text_equal(length, "0")) || header_of(connection, "Transfer-Encoding"))
        return &has_body;
    /* Against DNS rebinding: loopback promises that only this machine can read. */
    if (site->loopback && !listener_host_is_local(header_of(connection, "Host")))
        return &wrong_host;
    return NULL;
}

enum MHD_Result routes_reject(struct MHD_Connection *connection, const struct rejection *rejection)
{
    return send_text(connection, rejection->status, TEXT, rejection->text);
}

static enum MHD_Result send_health(const struct view *view, struct MHD_Connection *connection)
{
    const char *fault = !view->buses_alive        ? "a bus thread makes no progress\n"
                        : !view->broker_connected ? "not connected to the broker\n"
                                                  : NULL;
    return send_text(connection, fault ? MHD_HTTP_SERVICE_UNAVAILABLE : MHD_HTTP_OK, TEXT,
                     fault ? fault : "ok\n");
}

static const char *argument(struct MHD_Connection *connection, const char *name)
{
    const char *value = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name);
    return value && *value ? value : NULL;
}

static enum MHD_Result send_history(struct site *site, struct MHD_Connection *connection,
                                    const struct device_view *device)
{
    const struct history_question question = {.device = device->config->name,
                                              .by = argument(connection, "by"),
                                              .from = argument(connection, "from"),
                                              .to = argument(connection, "to"),
                                              .format = argument(connection, "format")};
    struct error error;
    if (!site->view->config->history.enabled)
        return routes_reject(connection, &no_history);
    struct history_request *request = history_request_create(site->history, &question, &error);
    if (!request) {
        AUTO_FREE char *text = xasprintf("%s\n", error.message);
        return send_response(
            connection, MHD_HTTP_BAD_REQUEST, TEXT,
            MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_COPY));
    }
    bool is_csv = history_request_is_csv(request);
    struct MHD_Response *response =
        stream_respond(site, connection, device, api_write_history, request);
    if (response && is_csv)
        MHD_add_response_header(response, "Content-Disposition", "attachment");
    return send_response(connection, MHD_HTTP_OK, is_csv ? CSV : JSON, response);
}

static enum MHD_Result follow(const struct route *route, struct site *site,
                              struct MHD_Connection *connection)
{
    const struct device_view *device = NULL;
    if (route->text)
        return send_text(connection, MHD_HTTP_OK, route->type, route->text);
    if (route->of_device) {
        const char *name = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "name");
        const struct device_config *config = name ? config_device(site->view->config, name) : NULL;
        if (!config)
            return routes_reject(connection, name ? &no_device : &no_name);
        device = &site->view->devices[config->index];
    }
    if (device && route->write == api_write_history)
        return send_history(site, connection, device);
    return send_response(connection, MHD_HTTP_OK, route->type,
                         stream_respond(site, connection, device, route->write, NULL));
}

enum MHD_Result routes_answer(struct site *site, struct MHD_Connection *connection,
                              const char *path)
{
    if (text_equal(path, "/healthz"))
        return send_health(site->view, connection);
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        if (text_equal(path, routes[i].path))
            return follow(&routes[i], site, connection);
    return routes_reject(connection, &no_route);
}

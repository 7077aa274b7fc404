#include "services/primitives.h"

#include "services/http/connection.h"
#include "services/http/reply.h"
#include "services/http/values.h"
#include "services/load/demand.h"

const hd_primitive *const hd_service_primitives[] = {
    hd_http_connection_primitives,
    hd_http_reply_primitives,
    hd_http_request_primitives,
    hd_http_response_primitives,
    hd_http_value_primitives,
    hd_demand_primitives,
    NULL,
};

// The rules of the grammar that one file of the parser uses from another. Each reads from the
// current token, and gives a node even if the parser gets stuck (lang/syntax/parser.h).
#pragma once

#include "lang/syntax/parser.h"

// parse_type.c
hd_type_syntax *hd_parse_type(hd_parser *parser);
// Without a function's arrow at its top, for where the `->` of a case follows.
hd_type_syntax *hd_parse_tight_type(hd_parser *parser);
hd_typename *hd_parse_typename(hd_parser *parser); // from its keyword, up to its `;`

// parse_pattern.c
hd_pattern *hd_parse_pattern(hd_parser *parser);
hd_pattern *hd_parse_tight_pattern(hd_parser *parser); // whose annotation is a tight type
hd_patterns hd_parse_parameters(hd_parser *parser);    // `(p, q)`
hd_operation_label hd_parse_operation_label(hd_parser *parser);
hd_operation_case hd_parse_operation_pattern(hd_parser *parser); // `<Op(p) => k> : T`

// parse_expression.c
hd_expression *hd_parse_expression(hd_parser *parser);
hd_expression *hd_parse_block(hd_parser *parser);
hd_expression *hd_parse_function(hd_parser *parser, hd_span start); // its parameters and body
bool hd_starts_operator(hd_token token);
hd_expression *hd_parse_operator(hd_parser *parser); // as a name

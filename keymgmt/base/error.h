/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Errors, their names, and text made safe to show in them. */
#pragma once

#include <mcx/mcx-error.h>

/* On every function whose result is a check. */
#define MCX_CHECKED G_GNUC_WARN_UNUSED_RESULT

/* Exported from libmcx for the plugin and libmcx-provision, which are always
 * built with it. Not for applications: these symbols change without notice. */
#define MCX_PRIVATE_API MCX_API

#define MCX_ERROR_DOMAIN_NAME "mcx-error-quark"

/* @text as one line of valid UTF-8 that cannot steer a terminal: control and
 * direction characters, and those that XML cannot hold, become \uXXXX or
 * \UXXXXXXXX, and stray bytes \xXX. Idempotent. */
gchar *mcx_text_printable (const gchar *text);

/* The same for the result of @format. */
gchar *mcx_text_format_printable (const gchar *format, va_list args)
    G_GNUC_PRINTF (1, 0);

/* Sets @error. The finished message goes through mcx_text_printable(), so
 * text from the input may be formatted into it as it is. */
void mcx_set_error (GError **error, McxError code, const gchar *format, ...)
    G_GNUC_PRINTF (3, 4);

/* The same with the value FALSE: return mcx_fail (error, code, ...); */
#define mcx_fail(...) (mcx_set_error (__VA_ARGS__), FALSE)

/* The same with the value NULL. */
#define mcx_fail_null(...) (mcx_set_error (__VA_ARGS__), NULL)

/* Puts text in front of a set @error, made printable in the same way. */
void mcx_prefix_error (GError **error, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);

/* The names and nicks of McxError, in order, closed by a zero row. */
extern const GEnumValue mcx_error_values[];

/* "signature", "not-sakke", ...; "failed" for an error of another domain. */
const gchar *mcx_error_nick (const GError *error);

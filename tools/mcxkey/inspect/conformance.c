/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The tables, and the record of a comparison. */
#include "conformance.h"

/* Table 1A prints the purpose tag 0001. Its own comment gives the CSK's. */
static const McxTable tables[] = {
  { "1", "CSK distribution by the UE", MCX_KEY_TYPE_CSK, .any_order = TRUE,
      .may_map = TRUE, .longer_rand = TRUE },
  { "1A", "CSK download sent by the SS", MCX_KEY_TYPE_CSK, .bars_policy = TRUE,
      .longer_rand = TRUE },
  { "2", "private call by the SS", MCX_KEY_TYPE_PCK, .nai_as_uri = TRUE },
  { "2A", "private call by the UE", MCX_KEY_TYPE_PCK, .any_order = TRUE,
      .may_map = TRUE },
  { "3", "GMK distribution by the SS", MCX_KEY_TYPE_GMK, .parameters = TRUE },
  { "4", "MSCCK distribution by the SS", MCX_KEY_TYPE_MSCCK },
  { "5", "MuSiK distribution by the SS", MCX_KEY_TYPE_MUSIK },
};

static const McxTable shared_rows = { .any_order = TRUE, .longer_rand = TRUE };

const McxTable *
mcx_table_get (guint index)
{
  return index < G_N_ELEMENTS (tables) ? &tables[index] : NULL;
}

static void
departure_free (gpointer data)
{
  McxDeparture *departure = data;

  g_free (departure->field);
  g_free (departure->found);
  g_free (departure->expected);
  g_free (departure->clause);
  g_free (departure);
}

void
mcx_check_depart (McxComparison *comparison, const gchar *part,
    const gchar *field, const gchar *expected, const gchar *found, ...)
{
  const gchar *table = comparison->table->name;
  McxDeparture *departure = g_new (McxDeparture, 1);
  va_list arguments;

  va_start (arguments, found);
  *departure = (McxDeparture){
    .field = g_strjoin (": ", part, field, NULL),
    .found = g_strdup_vprintf (found, arguments),
    .expected = g_strdup (expected),
    .clause = table ? g_strconcat ("TS 36.579-1 table 5.5.9.1-", table, NULL)
                    : g_strdup ("TS 36.579-1 5.5.9.1, every table"),
  };
  va_end (arguments);
  g_ptr_array_add (comparison->departures, departure);
}

gboolean
mcx_check_number (McxComparison *comparison, const gchar *part,
    const gchar *field, guint64 found, guint64 expected)
{
  if (found == expected)
    return TRUE;

  g_autofree gchar *text = g_strdup_printf ("%" G_GUINT64_FORMAT, expected);
  mcx_check_depart (comparison, part, field, text, "%" G_GUINT64_FORMAT, found);
  return FALSE;
}

gboolean
mcx_check_named (McxComparison *comparison, const gchar *part,
    const gchar *field, guint64 found, guint64 expected, McxNames names)
{
  if (found == expected)
    return TRUE;

  g_autofree gchar *text = g_strdup_printf ("%" G_GUINT64_FORMAT " (%s)",
      expected, mcx_number_name (names, expected));
  mcx_check_depart (comparison, part, field, text, "%" G_GUINT64_FORMAT " (%s)",
      found, mcx_number_name (names, found));
  return FALSE;
}

void
mcx_check_remark (McxComparison *comparison, const gchar *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_ptr_array_add (comparison->remarks, g_strdup_vprintf (format, arguments));
  va_end (arguments);
}

const McxPayload *
mcx_check_find (const McxMessage *message, guint8 type, gint kind)
{
  for (guint i = 0; i < message->payloads->len; i++) {
    const McxPayload *payload =
        &g_array_index (message->payloads, McxPayload, i);

    if (payload->type == type && (kind < 0 || payload->kind == kind))
      return payload;
  }
  return NULL;
}

McxComparison *
mcx_comparison_new_empty (const McxMessage *message, const McxTable *table)
{
  McxComparison *comparison = g_new (McxComparison, 1);

  *comparison = (McxComparison){
    .message = message,
    .table = table ? table : &shared_rows,
    .departures = g_ptr_array_new_with_free_func (departure_free),
    .remarks = g_ptr_array_new_with_free_func (g_free),
  };
  return comparison;
}

void
mcx_comparison_free (McxComparison *comparison)
{
  g_ptr_array_unref (comparison->departures);
  g_ptr_array_unref (comparison->remarks);
  g_free (comparison);
}

/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "print.h"

static void
print_verdict (McxEntryCause cause, const gchar *message, McxOutput *output)
{
  mcx_output_string (
      output, "verdict", cause == MCX_ENTRY_PASSES ? "pass" : "fail", NULL);
  if (cause != MCX_ENTRY_PASSES)
    mcx_output_string (output, "cause", mcx_entry_cause_get_nick (cause), NULL);
  if (message)
    mcx_output_string (output, "message", message, NULL);
}

static void
print_count (McxOutput *output, const gchar *name, guint64 count)
{
  mcx_output_number (output, name, (gint64) count, NULL);
}

static void
print_times (const McxEntries *entries, McxOutput *output)
{
  mcx_output_number (output, "median-ms",
      mcx_tally_get_percentile (&entries->times, 50), NULL);
  mcx_output_number (
      output, "p99-ms", mcx_tally_get_percentile (&entries->times, 99), NULL);
  mcx_output_number (output, "worst-ms", mcx_to_ms (entries->worst),
      entries->worst_never_heard ? "and still no audio at the end" : NULL);
  mcx_output_begin_record (output, "worst-at");
  print_count (output, "frame", entries->worst_place.frame);
  mcx_output_number (output, "time-ms",
      entries->worst_place.time / G_TIME_SPAN_MILLISECOND, NULL);
  print_count (output, "seq", entries->worst_place.seq);
  mcx_output_end (output);
}

static void
print_content (const McxSubject *subject, McxOutput *output)
{
  mcx_output_begin_list (output, "talkers");
  for (guint i = 0; i < subject->speakers->len; i++) {
    const McxSpeaker *speaker =
        &g_array_index (subject->speakers, McxSpeaker, i);

    mcx_output_begin_record (output, NULL);
    mcx_output_string (output, "talker", speaker->name, NULL);
    mcx_output_id (output, "key-id", speaker->key_id);
    mcx_output_end (output);
  }
  mcx_output_end (output);
  print_count (output, "mki-length", subject->mki_length);
  print_count (output, "packets-with-roc", subject->carried_rocs);
  print_count (output, "re-keys", subject->rekeys);
  print_count (output, "roc-wraps", subject->wraps);
}

static void
print_subject (const McxSubject *subject, McxOutput *output)
{
  const McxEntries *entries = subject->entries;
  McxEntryCause cause = mcx_entry_judge (subject);
  g_autofree gchar *message = mcx_entry_explain (cause, subject);
  g_autofree gchar *to = mcx_endpoint_format (&subject->id.destination);

  mcx_output_begin_record (output, NULL);
  mcx_output_id (output, "ssrc", subject->id.ssrc);
  mcx_output_string (output, "destination", to, NULL);
  print_verdict (cause, message, output);
  if (entries->times.total > 0)
    print_times (entries, output);
  print_count (output, "joins", subject->packets);
  print_count (output, "heard", entries->heard);
  print_count (output, "never-heard", entries->never);
  print_count (output, "cut-off", entries->cut_off);
  print_count (output, "receivers", entries->receivers);
  if (subject->speakers->len > 0)
    print_content (subject, output);
  mcx_output_end (output);
}

void
mcx_findings_print (const McxFindings *findings, McxOutput *output)
{
  const McxTerms *terms = findings->terms;
  g_autofree gchar *message = mcx_findings_explain (findings);

  print_verdict (findings->cause, message, output);
  mcx_output_number (output, "budget-ms", mcx_to_ms (terms->budget), NULL);
  if (terms->key_delay)
    mcx_output_number (
        output, "key-delay-ms", mcx_to_ms (terms->key_delay), NULL);
  if (terms->loss) {
    print_count (output, "loss-percent", terms->loss);
    print_count (output, "seed", terms->seed);
  }
  mcx_output_begin_list (output, "streams");
  for (guint i = 0; i < findings->subjects->len; i++)
    print_subject (findings->subjects->pdata[i], output);
  mcx_output_end (output);
  if (findings->cause != MCX_ENTRY_PASSES)
    mcx_output_set_refused (output);
}

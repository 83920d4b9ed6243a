/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each input of docs/limits.md, at any size. */
#pragma once

#include "base/input-limits.h"
#include "support/data.h"
#include "support/lab.h"

/* Makes an input that holds @n of its unit, calls test_clock_start(), and gives
 * the input to the product. Sets @error where that refuses it. */
typedef void (*TestFeedFunc) (guint n, GError **error);

typedef struct {
  const gchar *name;
  TestFeedFunc feed;
  guint usual; /* a size in real use */
  guint limit; /* the number that a refusal names */
  guint most; /* the largest size that is tried as good; 0: the limit */
  guint far; /* a size far past the limit; 0: ten times the limit */
} TestInput;

/* Each ends with a zero row. */
extern const TestInput test_message_inputs[];
extern const TestInput test_identity_inputs[];
extern const TestInput test_element_inputs[];

/* What came before was preparation, and what comes after stop is clean-up. */
void test_clock_start (void);
void test_clock_stop (void);

/* @n copies of @pattern, each with its number in place of any '#'. */
gchar *test_repeat (const gchar *pattern, guint n);

/* Writes @text to @folder/@name, and returns that path. */
gchar *test_write (const gchar *folder, const gchar *name, const gchar *text);

/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints what GObject knows of the public types and the elements, one fact to a
 * line, for interface.sh. */
#include <mcx/mcx.h>
#include <mcx/provision/provision.h>

#include "gstmcxkeydec.h"
#include "gstmcxkeyenc.h"

static void
describe_enum (GType type)
{
  g_autoptr (GEnumClass) klass = g_type_class_ref (type);

  for (const GEnumValue *each = klass->values; each->value_nick; each++)
    g_print ("%s value %s = %d\n", g_type_name (type), each->value_nick,
        each->value);
}

static void
print_range (const GParamSpec *spec)
{
  if (G_IS_PARAM_SPEC_INT (spec))
    g_print (" %d..%d", G_PARAM_SPEC_INT (spec)->minimum,
        G_PARAM_SPEC_INT (spec)->maximum);
  else if (G_IS_PARAM_SPEC_UINT (spec))
    g_print (" %u..%u", G_PARAM_SPEC_UINT (spec)->minimum,
        G_PARAM_SPEC_UINT (spec)->maximum);
  else if (G_IS_PARAM_SPEC_INT64 (spec))
    g_print (" %" G_GINT64_FORMAT "..%" G_GINT64_FORMAT,
        G_PARAM_SPEC_INT64 (spec)->minimum, G_PARAM_SPEC_INT64 (spec)->maximum);
  else if (!G_IS_PARAM_SPEC_STRING (spec) && !G_IS_PARAM_SPEC_ENUM (spec) &&
      !G_IS_PARAM_SPEC_OBJECT (spec) && !G_IS_PARAM_SPEC_BOXED (spec) &&
      !G_IS_PARAM_SPEC_BOOLEAN (spec))
    g_error ("print_range() does not know the type of %s", spec->name);
}

static gchar *
format_default (GParamSpec *spec)
{
  const GValue *value = g_param_spec_get_default_value (spec);

  if (g_value_fits_pointer (value) && !g_value_peek_pointer (value))
    return g_strdup ("NULL");
  return gst_value_serialize (value);
}

static void
describe_property (const gchar *owner, GParamSpec *spec)
{
  static const struct {
    guint flag;
    const gchar *name;
  } flags[] = {
    { G_PARAM_READABLE, "readable" },
    { G_PARAM_WRITABLE, "writable" },
    { G_PARAM_CONSTRUCT_ONLY, "construct-only" },
    { GST_PARAM_MUTABLE_READY, "mutable-ready" },
    { GST_PARAM_MUTABLE_PAUSED, "mutable-paused" },
    { GST_PARAM_MUTABLE_PLAYING, "mutable-playing" },
    { GST_PARAM_CONTROLLABLE, "controllable" },
  };
  g_autofree gchar *fallback = format_default (spec);

  g_print (
      "%s property %s %s", owner, spec->name, g_type_name (spec->value_type));
  print_range (spec);
  g_print (" default=%s", fallback);
  for (gsize i = 0; i < G_N_ELEMENTS (flags); i++)
    if (spec->flags & flags[i].flag)
      g_print (" %s", flags[i].name);
  g_print ("\n");
  if (G_TYPE_IS_ENUM (spec->value_type))
    describe_enum (spec->value_type);
}

static void
describe_signal (const gchar *owner, guint id)
{
  GSignalQuery signal;

  g_signal_query (id, &signal);
  g_print ("%s %s %s %s (", owner,
      signal.signal_flags & G_SIGNAL_ACTION ? "action" : "signal",
      signal.signal_name, g_type_name (signal.return_type));
  for (guint i = 0; i < signal.n_params; i++)
    g_print ("%s%s", i > 0 ? ", " : "",
        g_type_name (signal.param_types[i] & ~G_SIGNAL_TYPE_STATIC_SCOPE));
  g_print (")\n");
}

/* What @type has beyond @base. The classes between them are no interface. */
static void
describe_class (const gchar *owner, GType type, GType base)
{
  g_autoptr (GTypeClass) klass = g_type_class_ref (type);
  guint n;
  g_autofree GParamSpec **specs =
      g_object_class_list_properties (G_OBJECT_CLASS (klass), &n);

  for (guint i = 0; i < n; i++)
    if (!g_type_is_a (base, specs[i]->owner_type))
      describe_property (owner, specs[i]);
  for (; type != base; type = g_type_parent (type)) {
    g_autofree guint *ids = g_signal_list_ids (type, &n);

    for (guint i = 0; i < n; i++)
      describe_signal (owner, ids[i]);
  }
}

static void
describe_pad (const gchar *owner, GstPadTemplate *pad)
{
  static const gchar *const presences[] = { "always", "sometimes", "request" };
  g_autoptr (GstCaps) caps = gst_pad_template_get_caps (pad);
  g_autofree gchar *text = gst_caps_to_string (caps);

  g_print ("%s pad %s %s %s %s\n", owner, pad->name_template,
      pad->direction == GST_PAD_SRC ? "src" : "sink", presences[pad->presence],
      text);
}

static void
describe_element (const gchar *name)
{
  g_autoptr (GstElement) element =
      gst_object_ref_sink (gst_element_factory_make (name, NULL));
  g_autoptr (GstStructure) stats = NULL;

  describe_class (name, G_OBJECT_TYPE (element), GST_TYPE_ELEMENT);
  for (const GList *each = gst_element_get_pad_template_list (element); each;
       each = each->next)
    describe_pad (name, each->data);
  g_object_get (element, "stats", &stats, NULL);
  for (gint i = 0; i < gst_structure_n_fields (stats); i++) {
    const gchar *field = gst_structure_nth_field_name (stats, (guint) i);

    g_print ("%s stats %s %s\n", name, field,
        g_type_name (gst_structure_get_field_type (stats, field)));
  }
}

int
main (void)
{
  gst_init (NULL, NULL);
  if (!GST_ELEMENT_REGISTER (mcxkeyenc, NULL) ||
      !GST_ELEMENT_REGISTER (mcxkeydec, NULL))
    return 1;
  g_print ("McxError domain %s\n", g_quark_to_string (MCX_ERROR));
  describe_enum (MCX_TYPE_ERROR);
  describe_enum (MCX_TYPE_KEY_TYPE);
  describe_enum (MCX_TYPE_KEY_STATE);
  describe_class ("McxKeyring", MCX_TYPE_KEYRING, G_TYPE_OBJECT);
  describe_class ("McxLogin", MCX_TYPE_LOGIN, G_TYPE_OBJECT);
  describe_class ("McxKmsClient", MCX_TYPE_KMS_CLIENT, G_TYPE_OBJECT);
  describe_element ("mcxkeyenc");
  describe_element ("mcxkeydec");
  gst_deinit ();
  return 0;
}

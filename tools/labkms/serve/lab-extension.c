/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lab-extension.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <string.h>

#include "crypto/primitives.h"
#include "provision/kms/key-file.h"
#include "provision/kms/protocol.h"
#include "provision/xml/encryption.h"
#include "provision/xml/signature.h"

#define XSI_NAMESPACE "http://www.w3.org/2001/XMLSchema-instance"

typedef struct {
  gchar *path;
  McxKeyFile content; /* its keys are NULL where there is no file */
  guint used; /* the one that the client has shown */
} UserKeyFile;

struct McxLabExtension {
  const McxLabExtensionSettings *settings;
  const gchar *user;
  UserKeyFile trk;
  UserKeyFile ink;
  gboolean trk_shown; /* the request tells which TrK the client has */
};

gchar *
mcx_lab_extension_name_file (const gchar *user, const gchar *suffix)
{
  GString *name = g_string_new (user);

  g_string_replace (name, "%", "%25", 0);
  g_string_replace (name, "/", "%2F", 0);
  return g_string_free (g_string_append (name, suffix), FALSE);
}

/* Leaves @file without keys only where its name is plainly absent. */
static gboolean
load (const McxLabExtension *extension, const gchar *suffix,
    McxKeyFileKind kind, UserKeyFile *file, GError **error)
{
  const gchar *folder = extension->settings->folder;
  g_autofree gchar *name =
      mcx_lab_extension_name_file (extension->user, suffix);
  GStatBuf info;

  file->path = g_build_filename (folder, name, NULL);
  if (g_lstat (file->path, &info) != 0 &&
      (errno == ENOENT || errno == ENAMETOOLONG))
    return TRUE;
  return mcx_key_file_load (&file->content, file->path, kind, error);
}

gboolean
mcx_lab_extension_open (const McxLabExtensionSettings *settings,
    const gchar *user, McxLabExtension **extension, GError **error)
{
  g_autoptr (McxLabExtension) made = g_new (McxLabExtension, 1);

  *made = (McxLabExtension){ settings, user };
  if (settings->folder &&
      (!load (made, ".trk", MCX_KEY_FILE_TRK, &made->trk, error) ||
          !load (made, ".ink", MCX_KEY_FILE_INK, &made->ink, error)))
    return FALSE;
  *extension = made->trk.content.keys ? g_steal_pointer (&made) : NULL;
  return TRUE;
}

static void
key_file_clear (UserKeyFile *file)
{
  mcx_key_file_clear (&file->content);
  g_free (file->path);
}

void
mcx_lab_extension_free (McxLabExtension *extension)
{
  key_file_clear (&extension->trk);
  key_file_clear (&extension->ink);
  g_free (extension);
}

static McxXpk *
key_at (const UserKeyFile *file, guint index)
{
  return &g_array_index (file->content.keys, McxXpk, index);
}

/* The index of the key with the ID of @wanted, or -1. */
static gint
find_id (const UserKeyFile *file, const McxXpk *wanted)
{
  for (guint i = 0; i < file->content.n_live; i++)
    if (key_at (file, i)->id_size == wanted->id_size &&
        memcmp (key_at (file, i)->id, wanted->id, wanted->id_size) == 0)
      return (gint) i;
  return -1;
}

/* Tries each key of @file in both forms: its F.1.4 derivative, and itself. */
static gboolean
find_signer (UserKeyFile *file, const gchar *user, xmlNode *signature,
    xmlNode *request, GError **error)
{
  gsize count = 2 * (gsize) file->content.n_live;
  g_autofree McxXpk *forms = g_new0 (McxXpk, count);

  for (guint i = 0; i < count; i++)
    mcx_xpk_derive (key_at (file, i / 2), MCX_XPK_INTEGRITY,
        i % 2 ? NULL : user, &forms[i]);
  gint form = mcx_signature_verify (signature, request, forms, count, error);
  mcx_wipe (forms, count * sizeof *forms);
  if (form >= 0)
    file->used = form / 2;
  return form >= 0;
}

/* A signature by the InK says nothing of the TrK; a TrK-ID does. Without one,
 * the oldest is the only TrK that the client is known to have. */
static gboolean
find_named_trk (
    McxLabExtension *extension, const xmlNode *request, GError **error)
{
  g_autofree gchar *name = mcx_xml_text (mcx_xml_child (request, "TrK-ID"));
  McxXpk named = { 0 };

  extension->trk.used = extension->trk.content.n_live - 1;
  if (!name || !*name)
    return TRUE;
  gint index =
      mcx_xpk_set_name (&named, name) ? find_id (&extension->trk, &named) : -1;
  if (index < 0)
    return mcx_fail (error, MCX_ERROR_NO_KEY,
        "the request's TrK-ID names no TrK that the KMS has for this user");
  extension->trk.used = index;
  extension->trk_shown = TRUE;
  return TRUE;
}

gboolean
mcx_lab_extension_verify (McxLabExtension *extension, xmlNode *signature,
    xmlNode *request, GError **error)
{
  gboolean by_ink = extension->ink.content.keys != NULL;
  const gchar *kind = by_ink ? "InK" : "TrK";

  if (!signature)
    return mcx_fail (error, MCX_ERROR_SIGNATURE,
        "this user's requests must be signed with the user's %s", kind);
  if (!find_signer (by_ink ? &extension->ink : &extension->trk, extension->user,
          signature, request, error)) {
    mcx_prefix_error (
        error, "the request is not signed with this user's %s: ", kind);
    return FALSE;
  }
  extension->trk_shown = !by_ink;
  return !by_ink || find_named_trk (extension, request, error);
}

/* For a file whose newest key is the one in use. */
static gboolean
prepend_new_key (UserKeyFile *file, GError **error)
{
  g_auto (McxXpk) key = { .id_size = sizeof (guint32),
    .size = MCX_XPK_MAX_SIZE };

  do {
    if (!mcx_random (key.id, key.id_size, error) ||
        !mcx_random (key.bytes, key.size, error))
      return FALSE;
  } while (find_id (file, &key) >= 0);

  GArray *keys = mcx_key_array_new (2);
  g_array_append_val (keys, key);
  g_array_append_vals (keys, key_at (file, 0), 1);
  g_array_unref (file->content.keys);
  file->content.keys = keys;
  file->used = 1;
  return TRUE;
}

/* A client that cannot tell us of its TrK could take a new one, and forget the
 * old one under which we go on wrapping. */
static gboolean
may_offer (const McxLabExtension *extension)
{
  return extension->settings->roll && extension->trk_shown;
}

gboolean
mcx_lab_extension_advance (
    McxLabExtension *extension, gboolean renew, GError **error)
{
  UserKeyFile *file = &extension->trk;

  if (!may_offer (extension))
    return TRUE;
  if (renew && file->used == 0) {
    if (!prepend_new_key (file, error))
      return FALSE;
  } else if (file->content.n_live > file->used + 1) {
    g_array_set_size (file->content.keys, file->used + 1);
  } else {
    return TRUE;
  }
  file->content.n_live = file->content.keys->len;
  return mcx_key_file_save (&file->content, file->path, NULL, error);
}

static void
get_key (const McxLabExtension *extension, const UserKeyFile *file,
    McxXpkUse use, McxXpk *key)
{
  mcx_xpk_derive (key_at (file, file->used), use,
      extension->settings->direct ? NULL : extension->user, key);
}

static void
set_type (xmlNode *element, const gchar *type)
{
  xmlNs *xsi =
      xmlSearchNsByHref (element->doc, element, BAD_CAST XSI_NAMESPACE);

  if (!xsi)
    xsi = xmlNewNs (xmlDocGetRootElement (element->doc), BAD_CAST XSI_NAMESPACE,
        BAD_CAST "xsi");
  xmlSetNsProp (element, xsi, BAD_CAST "type", BAD_CAST type);
}

static gboolean
add_wrapped (const McxLabExtension *extension, xmlNode *parent,
    const gchar *name, McxReader plain, const gchar *carried_name,
    GError **error)
{
  xmlNode *field = mcx_xml_add (parent, name, NULL);
  g_auto (McxXpk) key = { 0 };

  set_type (field, MCX_KMS_WRAPPED_TYPE);
  get_key (extension, &extension->trk, MCX_XPK_CONFIDENTIALITY, &key);
  return mcx_key_wrap (field, plain, TRUE, &key, carried_name, error);
}

gboolean
mcx_lab_extension_write_key (xmlNode *set, const gchar *name, McxReader key,
    gconstpointer extension, GError **error)
{
  return add_wrapped (extension, set, name, key, NULL, error);
}

gboolean
mcx_lab_extension_offer (
    const McxLabExtension *extension, xmlNode *message, GError **error)
{
  const UserKeyFile *file = &extension->trk;

  if (!may_offer (extension) || file->used == 0)
    return TRUE;

  const McxXpk *next = key_at (file, 0);
  g_autofree gchar *name = mcx_xpk_get_name (next);
  g_autofree gchar *type =
      g_strconcat ((const gchar *) message->name, "TkIkType", NULL);
  set_type (message, type);
  return add_wrapped (extension, message, MCX_KMS_NEW_TRK,
      (McxReader){ next->bytes, next->size }, name, error);
}

GBytes *
mcx_lab_extension_sign (
    const McxLabExtension *extension, McxXml *xml, GError **error)
{
  g_auto (McxXpk) key = { 0 };

  get_key (extension,
      extension->ink.content.keys ? &extension->ink : &extension->trk,
      MCX_XPK_INTEGRITY, &key);
  return mcx_signature_add (xmlDocGetRootElement (xml), &key, error)
      ? mcx_xml_write_exact (xml)
      : NULL;
}

/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The KMS's side of annex D's security extension, for one request of one user.
 *
 * A user's file has the newest TrK first, which is on offer while requests come
 * under an older one. A key leaves the file only when a request shows that the
 * client has a newer, so whichever side crashes, the two still share a key. */
#pragma once

#include "identity/xml.h"
#include "provision/xml/xpk.h"

typedef struct {
  const gchar *folder; /* of USER.trk and USER.ink; NULL where there is none */
  gboolean direct; /* protect with the keys themselves, not F.1.4's */
  gboolean roll; /* offer new TrKs; else no file is written */
} McxLabExtensionSettings;

typedef struct McxLabExtension McxLabExtension;

/* Reads the keys of @user, and leaves *@extension NULL where there is no TrK.
 * Both arguments must outlive it. */
MCX_CHECKED gboolean mcx_lab_extension_open (
    const McxLabExtensionSettings *settings, const gchar *user,
    McxLabExtension **extension, GError **error);
void mcx_lab_extension_free (McxLabExtension *extension);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxLabExtension, mcx_lab_extension_free)

/* The name of @user's file with @suffix, which no @user can make a path. */
gchar *mcx_lab_extension_name_file (const gchar *user, const gchar *suffix);

/* Fails unless @signature is by the user's InK, or else TrK, over @request. The
 * keys that it shows the client to have are used from then on. */
MCX_CHECKED gboolean mcx_lab_extension_verify (McxLabExtension *extension,
    xmlNode *signature, xmlNode *request, GError **error);

/* For a request that has passed every check, where TrKs roll: drops the older
 * ones, and if @renew, makes sure of one to offer. That is on the disk by the
 * return. */
MCX_CHECKED gboolean mcx_lab_extension_advance (
    McxLabExtension *extension, gboolean renew, GError **error);

/* An McxLabKeyWriter whose data is the extension. */
MCX_CHECKED gboolean mcx_lab_extension_write_key (xmlNode *set,
    const gchar *name, McxReader key, gconstpointer extension, GError **error);

/* Adds any TrK on offer to @message, a KmsInit or KmsKeyProv. */
MCX_CHECKED gboolean mcx_lab_extension_offer (
    const McxLabExtension *extension, xmlNode *message, GError **error);

/* @xml, a SignedKmsResponse, with its signature. */
MCX_CHECKED GBytes *mcx_lab_extension_sign (
    const McxLabExtension *extension, McxXml *xml, GError **error);

/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What signatures and encryption both need of a tree. */
#pragma once

#include "identity/xml.h"
#include "xpk.h"

#define MCX_NS_DSIG "http://www.w3.org/2000/09/xmldsig#"
#define MCX_NS_XENC "http://www.w3.org/2001/04/xmlenc#"

/* The element after @element in document order, within @top; or NULL. */
xmlNode *mcx_tree_next (xmlNode *element, const xmlNode *top);

/* The same, but past all that @element holds. */
xmlNode *mcx_tree_skip (xmlNode *element, const xmlNode *top);

/* Whether @node is exactly the element @name of the namespace @uri. */
gboolean mcx_tree_is (const xmlNode *node, const gchar *uri, const gchar *name);

/* Whether two names are the same but for their prefixes. Case counts. */
gboolean mcx_tree_is_called (const xmlChar *name, const gchar *wanted);

/* Puts the line and name of @element, and @attribute unless that is NULL, in
 * front of a set @error. */
void mcx_tree_locate_error (
    GError **error, const xmlNode *element, const xmlAttr *attribute);

/* The value of @attribute exactly, white space and all. */
const gchar *mcx_tree_value (const xmlAttr *attribute);

/* Wipes the value that @attribute had. */
void mcx_tree_set_value (xmlAttr *attribute, const gchar *value);

/* A value by name, in no namespace; NULL where @element has none. */
const gchar *mcx_tree_get (const xmlNode *element, const gchar *name);

/* Adds a last child that declares its own namespace. @prefix may be NULL. */
xmlNode *mcx_tree_add_in (
    xmlNode *parent, const gchar *uri, const gchar *prefix, const gchar *name);

/* Adds a ds:KeyInfo that names @key. */
void mcx_tree_add_key_name (xmlNode *parent, const McxXpk *key);

/* The name in the ds:KeyInfo of @parent, or NULL. */
gchar *mcx_tree_get_key_name (const xmlNode *parent);

/* The same through mcx_xpk_describe_name(). */
gchar *mcx_tree_describe_key (const xmlNode *parent);

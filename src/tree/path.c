#include "tree/path.h"

#include "ingest/ingest.h"
#include "tree/words.h"

#include <stdio.h>

const struct fixture root_fixtures[] = {
    {"status", SPOT_STATUS, true, "the state of the pool, and the work under way"},
    {"log", SPOT_LOG, true, "a row for each snapshot; `tail -f` follows it"},
    {"errors", SPOT_ERRORS, false, "why something was refused, newest last"},
    {"control", SPOT_CONTROL, false, "takes commands; read it to see them"},
    {"ingest", SPOT_INGEST, false, "a file written here becomes a snapshot"},
    {"snapshots", SPOT_SNAPSHOTS, true, "a file read here is a query: WINDOW/QUERY/NAME"},
};
const size_t root_fixture_count = COUNT_OF(root_fixtures);

const struct fixture ingest_fixtures[] = {
    {"replace", SPOT_INGEST, false, NULL},
    {"remove", SPOT_INGEST, false, NULL},
};
const size_t ingest_fixture_count = COUNT_OF(ingest_fixtures);

static const struct fixture *fixture_named(const struct fixture *fixtures, size_t count,
                                           struct name name)
{
    for (size_t i = 0; i < count; i++)
        if (text_is(name, fixtures[i].name))
            return &fixtures[i];
    return NULL;
}

/* ---- Queries and their operands ---- */

int query_parse(struct task *task, struct name name, snapshot_id first, snapshot_id last,
                struct query *out)
{
    struct name head, parameters;
    bool has_parameters = word_split(name, ",", &head, &parameters);
    const struct query_type *type = query_type_find(head.bytes, head.size);
    if (!type)
        return fail(task, ENOENT, "there is no query \"%.*s\"; a window's README lists them",
                    SPELL(head));
    query_init(out, type);
    out->first = first;
    out->last = last;
    return has_parameters ? query_set_parameters(task, out, parameters.bytes, parameters.size) : 0;
}

bool is_path_algorithm(const struct query_type *type)
{
    return type->operands == OPERANDS_SOURCE && type->algebra != ALGEBRA_NONE &&
           !(type->parameters & TAKES_K);
}

int query_set_algorithm(struct task *task, struct query *query, struct name name)
{
    struct name head, parameters;
    bool has_parameters = word_split(name, ",", &head, &parameters);
    const struct query_type *type = query_type_find(head.bytes, head.size);
    if (!type || !is_path_algorithm(type))
        return fail(task, ENOENT, "\"%.*s\" is not a path algorithm; write %s/sssp/SRC/DST",
                    SPELL(name), query->type->name);
    query->algorithm = type;
    return has_parameters ? query_set_parameters(task, query, parameters.bytes, parameters.size)
                          : 0;
}

static int hex_value(char digit)
{
    if (is_digit(digit))
        return digit - '0';
    digit |= 'a' - 'A';
    return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

/* Decodes %XX. A percent sign without two such digits stands for itself. */
static int find_vertex(struct task *task, const struct place *place, struct name name,
                       vertex_id *out)
{
    if (text_is(name, "all"))
        return fail(task, ENOENT, "%s needs one vertex; the vertex \"all\" is spelt %%61ll",
                    place->query.type->name);
    char decoded[NAME_BYTES_MAX];
    size_t size = 0;
    for (size_t i = 0; i < name.size; i++) {
        if (size == NAME_BYTES_MAX)
            return fail(task, ENOENT, "no vertex has a name of more than %d bytes", NAME_BYTES_MAX);
        const char *at = name.bytes + i;
        if (*at == '%' && i + 2 < name.size && hex_value(at[1]) >= 0 && hex_value(at[2]) >= 0) {
            decoded[size++] = (char)(hex_value(at[1]) * 16 + hex_value(at[2]));
            i += 2;
        } else {
            decoded[size++] = *at;
        }
    }
    return history_find(task, &place->history, (struct name){decoded, size}, place->window.last,
                        out);
}

/* The last component of a result's path: an operand, and perhaps a suffix. */
static int enter_result(struct task *task, struct place *place, struct name name)
{
    struct query *query = &place->query;
    enum operands operands = query->type->operands;
    const struct form *form = form_of_name(name.bytes, name.size);
    if (form)
        name.size -= strlen(form->suffix);
    place->form = form ? form : &forms[0];
    place->spot = SPOT_RESULT;

    int status = 0;
    if (operands == OPERANDS_PAIR)
        status = find_vertex(task, place, name, &query->target);
    else if (operands == OPERANDS_ALL && !text_is(name, "all"))
        status = fail(task, ENOENT, "%s is about the whole graph; write %s/all", query->type->name,
                      query->type->name);
    else if (operands == OPERANDS_SOURCE || !text_is(name, "all"))
        status = find_vertex(task, place, name, &query->source);
    return status ? status : form_check(task, place->form, query);
}

/* ---- One step down from each kind of folder ---- */

static int step_from_root(struct task *task, struct place *place, struct name name)
{
    const struct fixture *fixture = fixture_named(root_fixtures, root_fixture_count, name);
    if (!fixture)
        return fail(task, ENOENT,
                    "no such file; paths look like snapshots/latest/bfs/SRC, and "
                    "README tells more");
    place->spot = fixture->spot;
    return fixture->needs_history ? tree_history(task, place->tree, &place->history) : 0;
}

static int step_from_ingest(struct task *task, struct place *place, struct name name)
{
    if (!fixture_named(ingest_fixtures, ingest_fixture_count, name) &&
        !memchr(name.bytes, '=', name.size)) {
        bool is_staged = name.bytes[0] == '.' || word_ends_with(name, ".part");
        place->spot = is_staged ? SPOT_STAGED : SPOT_LABEL;
        if (name.size > LABEL_BYTES_MAX)
            return fail(task, ENAMETOOLONG, "a label has at most %d bytes", LABEL_BYTES_MAX);
        return 0;
    }
    const char *begin = place->options.size ? place->options.bytes : name.bytes;
    place->options = (struct name){begin, (size_t)(name.bytes + name.size - begin)};
    char folders[PATH_MAX];
    snprintf(folders, sizeof folders, "%.*s", SPELL(place->options));
    return ingest_check_folders(task, folders);
}

static int step_from_snapshots(struct task *task, struct place *place, struct name name)
{
    int status = window_parse(task, &place->history, name, &place->window);
    place->spot = SPOT_WINDOW;
    place->in_window = true;
    place->is_link = !text_is(name, place->window.name);
    return status;
}

static int step_from_window(struct task *task, struct place *place, struct name name)
{
    place->spot = SPOT_QUERY;
    return query_parse(task, name, place->window.first, place->window.last, &place->query);
}

static int step_from_query(struct task *task, struct place *place, struct name name)
{
    if (place->query.type->operands != OPERANDS_PAIR)
        return enter_result(task, place, name);
    place->spot = SPOT_ALGORITHM;
    return query_set_algorithm(task, &place->query, name);
}

static int step_from_algorithm(struct task *task, struct place *place, struct name name)
{
    place->spot = SPOT_SOURCE;
    return find_vertex(task, place, name, &place->query.source);
}

static const struct {
    enum piefs_kind kind;
    int (*step)(struct task *task, struct place *place, struct name name);
} spots[] = {
    [SPOT_ROOT] = {PIEFS_FOLDER, step_from_root},
    [SPOT_INGEST] = {PIEFS_FOLDER, step_from_ingest},
    [SPOT_SNAPSHOTS] = {PIEFS_FOLDER, step_from_snapshots},
    [SPOT_WINDOW] = {PIEFS_FOLDER, step_from_window},
    [SPOT_QUERY] = {PIEFS_FOLDER, step_from_query},
    [SPOT_ALGORITHM] = {PIEFS_FOLDER, step_from_algorithm},
    [SPOT_SOURCE] = {PIEFS_FOLDER, enter_result},
    [SPOT_RESULT] = {PIEFS_RESULT, NULL},
    [SPOT_README] = {PIEFS_TEXT, NULL},
    [SPOT_STATUS] = {PIEFS_TEXT, NULL},
    [SPOT_LOG] = {PIEFS_LOG, NULL},
    [SPOT_ERRORS] = {PIEFS_LOG, NULL},
    [SPOT_CONTROL] = {PIEFS_CONTROL, NULL},
    [SPOT_LABEL] = {PIEFS_LABEL, NULL},
    [SPOT_STAGED] = {PIEFS_STAGED, NULL},
};

enum piefs_kind spot_kind(enum spot spot)
{
    return spots[spot].kind;
}

static int step(struct task *task, struct place *place, struct name name)
{
    if (place->spot == SPOT_LABEL || place->spot == SPOT_STAGED)
        return fail(task, ENOENT,
                    "ingest/ has no folder \"%.*s\", only replace, remove and KEY=VALUE",
                    SPELL(place->name));
    if (!spots[place->spot].step)
        return fail(task, ENOTDIR, "\"%.*s\" is a file, not a folder", SPELL(place->name));
    place->folder = place->spot;
    place->name = name;
    place->is_link = false;
    if (!text_is(name, "README"))
        return spots[place->spot].step(task, place, name);
    place->spot = SPOT_README;
    return 0;
}

/* ---- Whole paths ---- */

/* A link leads to its own folder, so ".." can be resolved by the letter. */
static void tidy(char *out, struct name path)
{
    size_t size = 0;
    while (path.size) {
        struct name name;
        word_split(path, "/", &name, &path);
        if (text_is(name, "..")) {
            const char *slash = memrchr(out, '/', size);
            size = slash ? (size_t)(slash - out) : 0;
        } else if (name.size && !text_is(name, ".")) {
            if (size)
                out[size++] = '/';
            memcpy(out + size, name.bytes, name.size);
            size += name.size;
        }
    }
    out[size] = '\0';
}

int place_find(struct task *task, struct tree *tree, const char *path, struct place *out)
{
    if (strlen(path) >= sizeof out->path)
        return fail(task, ENAMETOOLONG, "a path has at most %d bytes", PATH_MAX - 1);
    memset(out, 0, offsetof(struct place, path));
    tidy(out->path, text_of(path));
    out->options.bytes = out->name.bytes = out->path;
    out->tree = tree;
    int status = 0;
    for (struct name rest = text_of(out->path), name; !status && rest.size;) {
        word_split(rest, "/", &name, &rest);
        status = step(task, out, name);
    }
    if (status)
        place_release(out);
    return status;
}

void place_release(struct place *place)
{
    history_release(&place->history);
}

ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -include config.h -I$(srcdir)/include -I$(srcdir)/src -I$(srcdir)/tests \
	$(CORE_CFLAGS) $(FUSE_CFLAGS)
# A fused multiply-add rounds differently, and results must not depend on the processor.
AM_CFLAGS = -std=c11 -Wall -Wextra -ffp-contract=off -fno-semantic-interposition -pthread \
	$(OPENMP_CFLAGS)

bin_PROGRAMS =
dist_man_MANS = doc/libpiefs.3
CLEANFILES =
EXTRA_DIST = doc examples tests/package tests/run tests/shell $(srcdir)/tests/support/*.sh \
	debian/changelog debian/control debian/not-installed debian/rules debian/source/format \
	$(srcdir)/debian/*.install

# ---- The library ----

# Every layer below the front ends. Tests link this to reach what libpiefs hides.
noinst_LTLIBRARIES = libcore.la
libcore_la_LIBADD = $(CORE_LIBS) -lm
libcore_la_SOURCES = \
	src/util/barrier.c src/util/barrier.h src/util/base.h src/util/bitmap.h \
	src/util/calendar.c src/util/calendar.h src/util/dates.c src/util/dates.h \
	src/util/limits.h src/util/memory.c src/util/memory.h src/util/number.c src/util/number.h \
	src/util/pages.c src/util/pages.h src/util/search.h src/util/shelf.h src/util/sort.c \
	src/util/sort.h src/util/task.c src/util/task.h src/util/text.c src/util/text.h \
	src/util/utf8.h src/util/wordmap.c src/util/wordmap.h \
	src/pool/file.c src/pool/format.c src/pool/format.h src/pool/head.c src/pool/internal.h \
	src/pool/pool.c src/pool/pool.h src/pool/record.c src/pool/space.c \
	src/graph/adjacency.c src/graph/arcs.c src/graph/arcs.h src/graph/batch.c \
	src/graph/batch.h src/graph/births.c src/graph/births.h src/graph/check.c \
	src/graph/checkpoint.c src/graph/checkpoint.h src/graph/chunk_index.c \
	src/graph/chunk_index.h src/graph/csr.h src/graph/delta.c src/graph/delta.h \
	src/graph/events.c src/graph/events.h src/graph/excerpt.c src/graph/excerpt.h \
	src/graph/format.h src/graph/graph.c src/graph/graph.h src/graph/history.c \
	src/graph/history.h src/graph/hot_rows.c src/graph/hot_rows.h src/graph/lexicon.c \
	src/graph/lexicon.h src/graph/names.c src/graph/names.h src/graph/natural.c \
	src/graph/natural.h src/graph/resolver.c src/graph/resolver.h src/graph/segment.c \
	src/graph/segment.h src/graph/stage.c src/graph/stage.h src/graph/store.c \
	src/graph/store.h src/graph/tip.c src/graph/tip.h src/graph/types.h src/graph/vertices.c \
	src/graph/view.c src/graph/view.h src/graph/view_cache.c src/graph/view_cache.h \
	src/graph/view_state.h src/graph/writer.c src/graph/writer.h \
	src/ingest/archive.c src/ingest/attributes.c src/ingest/banner.c src/ingest/banner.h \
	src/ingest/cells.c src/ingest/cells.h src/ingest/changes.c src/ingest/codec.h \
	src/ingest/foreign.c src/ingest/foreign.h src/ingest/gzip.c src/ingest/header.c \
	src/ingest/header.h src/ingest/ingest.c src/ingest/ingest.h src/ingest/lane.c \
	src/ingest/layout.c src/ingest/layout.h src/ingest/lines.c src/ingest/opening.c \
	src/ingest/opening.h src/ingest/options.c src/ingest/options.h src/ingest/reader.h \
	src/ingest/relay.c src/ingest/relay.h src/ingest/rows.c src/ingest/sample.c \
	src/ingest/sample.h src/ingest/sink.h src/ingest/tally.c src/ingest/tally.h \
	src/ingest/times.c src/ingest/times.h src/ingest/unicode.c src/ingest/unwrap.c \
	src/ingest/unwrap.h src/ingest/warnings.c src/ingest/warnings.h src/ingest/weights.c \
	src/ingest/weights.h src/ingest/words.c src/ingest/words.h \
	src/engine/algebra.c src/engine/algebra.h src/engine/analyses.h src/engine/collect.c \
	src/engine/collect.h src/engine/query.c src/engine/query.h src/engine/result.c \
	src/engine/result.h src/engine/series.c src/engine/series.h src/engine/simd.h \
	src/engine/timeline.c src/engine/timeline.h \
	src/engine/listing/diff.c src/engine/listing/edges.c src/engine/listing/neighbours.c \
	src/engine/listing/stretches.c src/engine/listing/stretches.h \
	src/engine/pair/heap.h src/engine/pair/meet.c src/engine/pair/meet.h \
	src/engine/pair/nearest.c src/engine/pair/pair.c src/engine/pair/search.c \
	src/engine/pair/search.h src/engine/pair/share.c src/engine/pair/share.h \
	src/engine/pair/sketch.c src/engine/pair/sketch.h \
	src/engine/path/bits.c src/engine/path/bits.h src/engine/path/bounds.c \
	src/engine/path/choose.c src/engine/path/choose.h src/engine/path/lanes.c \
	src/engine/path/lanes.h src/engine/path/lcg.c src/engine/path/paths.c \
	src/engine/path/paths.h src/engine/path/plan.c src/engine/path/plan.h \
	src/engine/path/queue.c src/engine/path/queue.h src/engine/path/recompute.c \
	src/engine/path/relax.h src/engine/path/ruler.c src/engine/path/ruler.h \
	src/engine/path/scan.c src/engine/path/scan.h src/engine/path/solver.c \
	src/engine/path/solver.h \
	src/engine/whole/bc.c src/engine/whole/boruvka.c src/engine/whole/boruvka.h \
	src/engine/whole/brandes.c src/engine/whole/brandes.h src/engine/whole/degree.c \
	src/engine/whole/islands.c src/engine/whole/islands.h src/engine/whole/mst.c \
	src/engine/whole/pagerank.c src/engine/whole/rank.c src/engine/whole/rank.h \
	src/engine/whole/rank_solve.c src/engine/whole/sets.c src/engine/whole/sets.h \
	src/engine/whole/sieve.h src/engine/whole/wcc.c \
	src/render/axis.c src/render/axis.h src/render/cell.c src/render/cell.h \
	src/render/changes.c src/render/chart.c src/render/exact.c src/render/exact.h \
	src/render/explain.c src/render/form.c src/render/grid.c src/render/layout.h \
	src/render/pivot.c src/render/plot.c src/render/plot.h src/render/render.c \
	src/render/render.h src/render/summary.c src/render/summary.h src/render/svg.c \
	src/render/svg.h src/render/sweep.c src/render/sweep.h src/render/table.c \
	src/tree/activity.c src/tree/activity.h src/tree/cache.c src/tree/cache.h \
	src/tree/control.c src/tree/control.h src/tree/crew.c src/tree/crew.h src/tree/escape.c \
	src/tree/escape.h src/tree/journal.c src/tree/journal.h src/tree/listing.c \
	src/tree/listing.h src/tree/log.c src/tree/log.h src/tree/pages.h src/tree/part.h \
	src/tree/part_export.c src/tree/part_format.h src/tree/part_join.c src/tree/path.c \
	src/tree/path.h src/tree/reading.c src/tree/reading.h src/tree/readme.c src/tree/status.c \
	src/tree/tree.c src/tree/tree.h src/tree/window.c src/tree/window.h src/tree/words.h \
	src/tree/writer.c src/tree/writer.h \
	src/api/call.c src/api/call.h src/api/changes.c src/api/options.c src/api/paths.c \
	src/api/pools.c src/api/results.c src/api/views.c

lib_LTLIBRARIES = libpiefs.la
libpiefs_la_SOURCES =
libpiefs_la_LIBADD = libcore.la
libpiefs_la_LDFLAGS = -version-info 1:0:0 -Wl,--version-script=$(srcdir)/src/api/libpiefs.map
EXTRA_libpiefs_la_DEPENDENCIES = src/api/libpiefs.map

piefsincludedir = $(includedir)/piefs
piefsinclude_HEADERS = include/piefs/piefs.h

pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = piefs.pc
piefs.pc: src/api/piefs.pc.in Makefile
	$(AM_V_GEN)sed -e 's|@prefix[@]|$(prefix)|' -e 's|@libdir[@]|$(libdir)|' \
		-e 's|@includedir[@]|$(includedir)|' -e 's|@version[@]|$(VERSION)|' \
		-e 's|@private[@]|$(libcore_la_LIBADD) $(OPENMP_CFLAGS) -pthread|' \
		$(srcdir)/src/api/piefs.pc.in >$@

CLEANFILES += piefs.pc
EXTRA_DIST += src/api/libpiefs.map src/api/piefs.pc.in

# ---- The commands ----

noinst_LTLIBRARIES += libfs.la
libfs_la_LIBADD = $(FUSE_LIBS)
libfs_la_SOURCES = \
	src/fs/clock.h src/fs/file_ops.c src/fs/fs.h src/fs/handle.h src/fs/inlet.c \
	src/fs/inlet.h src/fs/mount.c src/fs/mount.h src/fs/node.c src/fs/node.h \
	src/fs/process.c src/fs/process.h src/fs/request.c src/fs/request.h src/fs/setup.c \
	src/fs/setup.h src/fs/staged.c src/fs/staged.h src/fs/tree_ops.c

# What the two programs and the tests share.
noinst_LTLIBRARIES += libcli.la
libcli_la_SOURCES = \
	src/cli/console.c src/cli/console.h \
	src/cli/meter.c src/cli/meter.h \
	src/cli/placement.c src/cli/placement.h
libcli_la_LIBADD = $(NUMA_LIBS)

# The programs carry the library within them, so they run from the build folder or copied alone.
bin_PROGRAMS += piefs
piefs_SOURCES = src/cli/main.c src/cli/commands.c src/cli/commands.h
piefs_LDADD = libcli.la libfs.la libcore.la
dist_man_MANS += doc/piefs.1

if HAVE_MPI
bin_PROGRAMS += piefs-mpi
dist_man_MANS += doc/piefs-mpi.1
endif
piefs_mpi_SOURCES = \
	src/mpi/cluster.c src/mpi/cluster.h \
	src/mpi/main.c \
	src/mpi/outdir.c src/mpi/outdir.h \
	src/mpi/rank.c src/mpi/rank.h \
	src/mpi/schedule.c src/mpi/schedule.h
piefs_mpi_CPPFLAGS = $(AM_CPPFLAGS) $(MPI_CFLAGS)
piefs_mpi_LDADD = libcli.la libcore.la $(MPI_LIBS)

# ---- Installing ----

exampledir = $(docdir)/examples
example_DATA = examples/embed.c examples/scratch.sh
example_SCRIPTS = examples/longer-route examples/many-sources examples/other-tools \
	examples/weekly-messages
doc_DATA = $(srcdir)/doc/*.md

# A version script does nothing for an archive, where names such as pool_open would clash with the
# user's own. So the archive becomes one object, in which those are local.
installed_archive = $(DESTDIR)$(libdir)/libpiefs.a
install-exec-hook:
	if test -f "$(installed_archive)"; then \
		$(LD) -r --whole-archive "$(installed_archive)" -o "$(installed_archive).o" && \
		$(OBJCOPY) --wildcard --keep-global-symbol='piefs_*' "$(installed_archive).o" && \
		rm "$(installed_archive)" && \
		$(AR) crs "$(installed_archive)" "$(installed_archive).o" && \
		rm "$(installed_archive).o"; \
	fi

# `make check ONLY="cli pool"` picks suites, as tests/run's arguments do.
check-local:
	BUILD="$(abs_builddir)" MAKEFLAGS= $(srcdir)/tests/run $(ONLY)
clean-local:
	rm -rf test-logs

# ---- Tests ----

# The Check suites are one program; each file adds its own with TEST_SUITE.
check_PROGRAMS = tests/unit/unit
tests_unit_unit_LDADD = libcli.la libcore.la $(CHECK_LIBS)
tests_unit_unit_SOURCES = \
	tests/support/ask.c tests/support/ask.h tests/support/feed.c tests/support/feed.h \
	tests/support/files.c tests/support/files.h tests/support/main.c tests/support/model.c \
	tests/support/model.h tests/support/support.c tests/support/support.h \
	tests/unit/api.c tests/unit/batch.c tests/unit/cache.c tests/unit/calendar.c \
	tests/unit/cli.c tests/unit/commit.c tests/unit/graph.c tests/unit/input.c \
	tests/unit/library.c tests/unit/library.h tests/unit/listing.c tests/unit/number.c \
	tests/unit/pair.c tests/unit/paths.c tests/unit/pool.c tests/unit/render.c \
	tests/unit/stream.c tests/unit/tree.c tests/unit/util.c tests/unit/whole.c

# These stand between the library and the system, so each is a program of its own.
check_PROGRAMS += tests/unit/power_cut tests/unit/faults
trust_sources = tests/support/main.c tests/support/support.c tests/support/files.c \
	tests/support/story.c tests/support/story.h
fuzz_targets = tests/fuzz/fuzz.h tests/fuzz/input.c tests/fuzz/path.c tests/fuzz/pool.c

tests_unit_power_cut_SOURCES = $(trust_sources) tests/support/disk.c tests/support/disk.h \
	tests/unit/power_cut.c
tests_unit_power_cut_LDADD = $(tests_unit_unit_LDADD)
tests_unit_power_cut_LDFLAGS = -Wl,--wrap=pmem_persist,--wrap=pmem_msync,--wrap=fsync

tests_unit_faults_SOURCES = $(trust_sources) tests/support/faults.c tests/support/faults.h \
	$(fuzz_targets) tests/unit/damage.c tests/unit/exhaustion.c tests/unit/replay.c
tests_unit_faults_CPPFLAGS = $(AM_CPPFLAGS) -DTESTS_FOLDER='"$(abs_srcdir)/tests"'
tests_unit_faults_LDADD = $(tests_unit_unit_LDADD)
tests_unit_faults_LDFLAGS = -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc \
	-Wl,--wrap=strdup,--wrap=mmap,--wrap=pthread_create,--wrap=posix_fallocate \
	-Wl,--wrap=pmem_msync,--wrap=fsync,--wrap=budget_free

# Only tests/fuzz/run builds this, with clang.
EXTRA_PROGRAMS = tests/fuzz/fuzz
tests_fuzz_fuzz_SOURCES = $(fuzz_targets) tests/fuzz/entry.c tests/support/files.c \
	tests/support/story.c
tests_fuzz_fuzz_LDADD = libcore.la
tests_fuzz_fuzz_LDFLAGS = -Wc,-fsanitize=fuzzer
EXTRA_DIST += tests/fuzz/inputs tests/fuzz/run tests/fixtures

EXTRA_DIST += tests/support/forms.py

check_PROGRAMS += tests/bench/workload
tests_bench_workload_SOURCES = tests/bench/workload.c

# The benchmark compiles igraph.c itself, so that nothing else needs igraph.
EXTRA_DIST += tests/bench/run tests/bench/igraph.c $(srcdir)/tests/bench/*.py

# For tests/run and .ci/run.
.PHONY: test-programs list-test-programs list-flags
test-programs: config.h
	$(MAKE) $(AM_MAKEFLAGS) all-am $(check_PROGRAMS)
list-test-programs:
	@printf '%s\n' $(check_PROGRAMS)
list-flags:
	@echo $(DEFS) -I. $(AM_CPPFLAGS) $(MPI_CFLAGS) $(AM_CFLAGS)

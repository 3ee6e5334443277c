/* libFuzzer's way in. The environment variable FUZZ_TARGET names the target. */
#include "fuzz/fuzz.h"

#include <stdio.h>
#include <string.h>

static fuzz_target *chosen_target(void)
{
    static const struct {
        const char *name;
        fuzz_target *run;
    } targets[] = {{"input", fuzz_input}, {"path", fuzz_path}, {"pool", fuzz_pool}};
    const char *name = getenv("FUZZ_TARGET");
    for (size_t i = 0; name && i < COUNT_OF(targets); i++)
        if (!strcmp(name, targets[i].name))
            return targets[i].run;
    fputs("FUZZ_TARGET must be input, path or pool\n", stderr);
    exit(EXIT_FAILURE);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct piefs_task *task = piefs_task_new();
    const char *wrong = chosen_target()(task, (const char *)data, size);
    if (wrong) {
        fprintf(stderr, "%s (%s)\n", wrong, piefs_reason(task));
        abort();
    }
    piefs_task_free(task);
    return 0;
}

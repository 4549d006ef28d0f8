/* Loads a model, describes it, and draws from it with and without a reading. */
#include "support.h"

#include "../unit/support/bytes.h"
#include "model/model.h"
#include "model/sample.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static nff_reader *open_reading(const nff_model *model, nff_error *error) {
    char table[2 * NFF_MAX_NAME];
    const int axes = 2 * (int)model->dim;
    snprintf(table, sizeof table, "snapshot,field,%.*svalue\na,\"%s\",%.*s1\n", axes, "x,y,z,",
             model->field_names[model->field_count - 1], 2 * axes, "0.5,0.5,0.5,");
    return nff_reader_open(bytes_as_file(table, strlen(table)), error);
}

static void use(const nff_model *model, nff_error *error) {
    nff_output *text = nff_output_open("/dev/null", NFF_OUTPUT_TEXT, error);
    nff_writer *writer = nff_writer_open("/dev/null", error);
    if (!text || !writer)
        abort();
    nff_model_describe(model, text);
    nff_sample_request request = {.count = 2, .shard = {1, 1}, .grid = {1, {3}}};
    if (nff_sample(model, &request, writer, error) && (request.given = open_reading(model, error)))
        nff_sample(model, &request, writer, error);
    nff_reader_close(request.given);
    nff_writer_close(writer);
    nff_output_close(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    nff_error error;
    nff_model model = {0};
    if (nff_model_read(&model, fuzz_sealed_file(data, size), &error))
        use(&model, &error);
    nff_model_free(&model);
    return 0;
}

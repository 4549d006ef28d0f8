/* Loads a model, describes it, and draws from it with and without readings. */
#include "support.h"

#include "../unit/support/bytes.h"
#include "model/model.h"
#include "model/sample.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* One reading in each of two hours, with the model's covariates. */
static nff_reader *open_readings(const nff_model *model, const nff_choices *choices,
                                 nff_error *error) {
    char *table = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&table, &size);
    if (!text)
        abort();
    fprintf(text, "snapshot,field,%.*svalue", 2 * (int)model->dim, "x,y,z,");
    for (size_t c = 0; c < model->covariates.count; c++)
        fprintf(text, ",\"%s\"", model->covariates.items[c]);
    for (int hour = 1; hour <= 2; hour++) {
        fprintf(text, "\n2023-01-01T0%d:00,\"%s\"", hour,
                model->field_names[model->field_count - 1]);
        for (size_t c = 0; c < model->dim + 1 + model->covariates.count; c++)
            fputs(c == model->dim ? ",1" : ",0.5", text);
    }
    if (fclose(text) != 0)
        abort();
    nff_reader *reader = nff_reader_open(bytes_as_file(table, size), error);
    free(table);
    if (reader)
        nff_reader_choose(reader, choices);
    return reader;
}

static void use(const nff_model *model, nff_error *error) {
    nff_output *text = nff_output_open("/dev/null", NFF_OUTPUT_TEXT, error);
    nff_writer *writer = nff_writer_open("/dev/null", error);
    if (!text || !writer)
        abort();
    nff_model_describe(model, text);
    const nff_choices choices = {.covariates = model->covariates};
    nff_sample_request request = {.count = 2, .shard = {1, 1}, .grid = {1, {3}}};
    if (model->covariates.count == 0)
        nff_sample(model, &request, writer, error);
    else
        request = (nff_sample_request){
            .count = 2, .shard = {1, 1}, .at = open_readings(model, &choices, error)};
    if ((request.at || model->covariates.count == 0) &&
        (request.given = open_readings(model, &choices, error)))
        nff_sample(model, &request, writer, error);
    nff_reader_close(request.given);
    nff_reader_close(request.at);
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

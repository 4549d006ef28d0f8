# Real sensor records. DATA is a folder with RECORD-train, RECORD-given and a file of held-out
# readings for each test, as .csv or .csv.gz. A record with no RECORD-given is conditioned on its
# training part, and a test whose file is absent is left out.
.PHONY: real
REAL_TESTS := wind-gap wind-new pm10-gap pm10-new cd4-gap beijing-gap colorado-gap colorado-new \
  gamma-new modis-new
PUBLISHED_RECORDS := wind pm10 cd4

wind.default = --lower 0 --lonlat
pm10.default = --lower 0
cd4.default = --lower 0
beijing.default = --lower 0 --lonlat
colorado.default = --lonlat --covariate elevation
modis.default = --lonlat
beijing.draws = 100
modis.draws = 50

record_of = $(firstword $(subst -, ,$1))
record = $(call record_of,$(case))
real_file = $(firstword $(wildcard $(DATA)/$1.csv $(DATA)/$1.csv.gz))
real_given = $(or $(call real_file,$(record)-given),$(call real_file,$(record)-train))
real_draws = $(if $(TINY),$(DRAWS),$(or $($(record).draws),1000))
real_tests := $(foreach test,$(REAL_TESTS),$(if $(call real_file,$(test)),$(test)))
real_records := $(sort $(foreach test,$(real_tests),$(call record_of,$(test))))
real_models = $(if $(filter $(PUBLISHED_RECORDS),$(call record_of,$1)),$(MODELS),default)

ifeq ($(and $(DATA),$(real_tests)),)
real:
	$(error name the folder of records, as in: make real DATA=path/to/records)
else
real: $(FIGURES)/real.csv
	@awk -f pipelines/scripts/columns.awk -v show=case,model,n,crps,rmse,cover90,mae $<

$(FIGURES)/real.csv: $(foreach t,$(real_tests),$(call runs,$(call real_models,$t),$t,1,score.csv))

$(call runs,$(MODELS),$(real_records),1,model.nff): $$(call real_file,$$(case)-train) | $(PROGRAMS)
	@mkdir -p $(@D)
	$(fit) $< -o $@

# The draws serve both the scores and the medians, and are then deleted.
$(RUNS)/%/score.csv: $(RUNS)/$$(model)/$$(record)/1/model.nff $$(real_given) \
  $$(call real_file,$$(case)) | $(PROGRAMS)
	@mkdir -p $(@D)
	nff-sample $< -n $(real_draws) --given $(word 2,$^) --at $(word 3,$^) -o $(@D)/draws.nff
	stats --quantiles 0.5 $(@D)/draws.nff -o $(@D)/medians.csv
	stats --score $(word 3,$^) $(@D)/draws.nff | awk -f pipelines/scripts/median-error.awk \
	  <(gzip -dcf $(word 3,$^)) $(@D)/medians.csv - $(into_target)
	@rm $(@D)/draws.nff
endif

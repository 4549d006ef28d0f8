# Real sensor records. DATA is a folder with RECORD-train.csv, RECORD-given.csv and a file of
# held-out readings for each test.
.PHONY: real
REAL_TESTS := wind-gap wind-new pm10-gap pm10-new cd4-gap
REAL_DRAWS := $(if $(TINY),$(DRAWS),1000)

wind.default = --lower 0 --lonlat
pm10.default = --lower 0
cd4.default = --lower 0
record = $(firstword $(subst -, ,$(case)))

ifeq ($(DATA),)
real:
	$(error name the folder of records, as in: make real DATA=path/to/records)
else
real: $(FIGURES)/real.csv
	@awk -f pipelines/scripts/columns.awk -v show=case,model,n,crps,rmse,cover90 $<

$(FIGURES)/real.csv: $(call runs,$(MODELS),$(REAL_TESTS),1,score.csv)

$(call runs,$(MODELS),wind pm10 cd4,1,model.nff): $(DATA)/$$(case)-train.csv | $(PROGRAMS)
	@mkdir -p $(@D)
	$(fit) $< -o $@

$(RUNS)/%/score.csv: $(RUNS)/$$(model)/$$(record)/1/model.nff $(DATA)/$$(record)-given.csv \
  $(DATA)/$$(case).csv | $(PROGRAMS)
	@mkdir -p $(@D)
	nff-sample $< -n $(REAL_DRAWS) --given $(word 2,$^) --at $(word 3,$^) | \
	  stats --score $(word 3,$^) -o $@
endif

# Learn the mixed field from gappy readings, and compare what was learnt with the truth.
.PHONY: demo
DEMO := $(RESULTS)/demo

demo: $(PROGRAMS)
	@mkdir -p $(DEMO)
	gen-gp --map '$(MIXED)' | mask-sensors --sensors 13 --keep 7 -o $(DEMO)/readings.nff
	nff-fit $(DEMO)/readings.nff -o $(DEMO)/model.nff
	nff-sample $(DEMO)/model.nff -n $(DRAWS) | stats --partial -o $(DEMO)/learnt
	stats $(DEMO)/learnt -o $(DEMO)/learnt.csv
	$(MIXED_EXACT) $(DEMO)/learnt.csv >$(DEMO)/truth.csv
	nff-plot $(DEMO)/truth.csv $(DEMO)/learnt.csv --label truth --label learnt \
	  --readings $(DEMO)/readings.nff -o $(DEMO)/demo.svg
	@echo; echo 'Relative errors of the learnt mean and standard deviation:'
	@stats $(DEMO)/learnt --against $(DEMO)/truth.csv
	@echo; echo 'The learnt field. $(DEMO)/demo.svg also has the truth and some readings.'
	@nff-plot $(DEMO)/learnt.csv

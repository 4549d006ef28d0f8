# Made-up fields that are far from lognormal, each read by 7 of 13 sensors.
.PHONY: hard-fields
HARD_FIELDS := changing left-skewed bounded zeros maximum
hard_seeds := $(wordlist 1,3,$(seeds))
.INTERMEDIATE: $(call runs,$(MODELS) truth,$(HARD_FIELDS),0 $(hard_seeds),summary)

left-skewed.fields = gen-gp $(draw) --length 0.3 --map '5 - exp(0.6*g)'

bounded.fields = gen-gp $(draw) --length 0.3 --map '1/(1 + exp(-2*g - x))'
bounded.default = --lower 0 --upper 1

# 0.2533471 is the 60% quantile of g.
zeros.fields = gen-gp $(draw) --length 0.3 --map 'max(0, g - 0.2533471)^1.5'
zeros.default = --lower 0

# The largest of three independent fields has creases, and is no function of one Gaussian field.
maximum.fields = gen-gp $(draw) --length 0.3 --mean 2 | gen-gp - --seed $(seed) --field b --length 0.3 --mean 2 | \
  gen-gp - --seed $(seed) --field c --length 0.3 --mean 2 | nff-cat --csv | $(largest) | nff-cat
maximum.reference_draws = $(if $(TINY),,50000)
largest = awk -F, -v OFS=, 'NR > 1 { if ($$2 == "k" || $$4 > top[$$3]) top[$$3] = $$4; \
  if ($$2 != "c") next; $$2 = "k"; $$4 = top[$$3] } 1'

$(foreach name,left-skewed bounded zeros maximum,$(eval $(name).sensors = $$(mask) --sensors 13 --keep 7))

# A stationary field drawn at exp(0.7 x) and then labelled x. From left to right its correlation
# length falls from 0.86 to 0.21, and the standard deviation of its logarithm rises fourfold.
warped = <(awk 'BEGIN { print "x"; for (i = 0; i < $1; i++) \
  printf "%.17g\n", exp(0.7 * (2 * i / ($1 - 1) - 1)) }')
unwarp = awk -F, -v OFS=, -v CONVFMT=%.9f -v OFMT=%.9f \
  'NR == 1 { while ($$++x != "x"); } NR > 1 { $$x = log($$x) / 0.7 } 1'
changing.space = warped
warped.domain = -1:1
warped.fine = 121
warped.scored = 121
changing.fields = gen-gp -n $(count) --seed $(seed) --at $(call warped,121) --length 0.3 \
  --map 'exp(0.3*x*g)'
changing.sensors = $(mask) --at $(call warped,13) --keep 7 | nff-cat --csv | $(unwarp) | nff-cat
changing.exact = $(unwarp)

hard-fields: $(FIGURES)/hard-fields.csv $(FIGURES)/zeros.csv
	@awk -f pipelines/scripts/columns.awk -v show=case,model,mean_error,std_error,eigenvalue_error $<
	@echo; echo 'The share of values at or below 0, where the truth is 0.6:'
	@awk -f pipelines/scripts/columns.awk -v show=model,share,exactly_zero $(word 2,$^)

$(FIGURES)/hard-fields.csv: $(call runs,$(MODELS),$(HARD_FIELDS),$(hard_seeds),errors.csv) $(SEED_STAMP)
$(FIGURES)/zeros.csv: $(call runs,$(MODELS),zeros,$(hard_seeds),zeros.csv) $(SEED_STAMP)

$(RUNS)/%/zeros.csv: $(RUNS)/%/model.nff | $(PROGRAMS)
	nff-sample $< -n $(if $(TINY),$(DRAWS),10000) --seed $(seed) | nff-cat --csv | \
	  awk -F, 'NR > 1 { n++; low += $$NF <= 0; zero += $$NF == 0 } END { \
	    print "field,share,exactly_zero"; print "k," low / n "," zero / n }' $(into_target)

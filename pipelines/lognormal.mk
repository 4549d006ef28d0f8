# Section 4.1.1: lognormal fields. A case is named for its correlation length and for how many of
# the twelve sensors report.
LOGNORMAL := lognormal-0.5-6 lognormal-0.5-11 lognormal-0.2-6 lognormal-0.2-11

define lognormal
$1.fields = gen-gp $$(draw) --sigma 0.70710678 --length $(word 2,$2) --map 'exp(g)'
$1.sensors = $$(mask) --sensors 12 --keep $(word 3,$2)
$1.exact = awk -f pipelines/scripts/mixture.awk -v sigma=0.70710678
LOGNORMAL_ROWS += $1 k \"Length $(word 2,$2), $(word 3,$2) of 12 sensors\"
endef
$(foreach name,$(LOGNORMAL),$(eval $(call lognormal,$(name),$(subst -, ,$(name)))))

$(eval $(call figure,fig-lognormal,$(LOGNORMAL),rows='$(LOGNORMAL_ROWS)'))

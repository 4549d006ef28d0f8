# Problems that the paper does not attempt, for the default model alone.
.PHONY: beyond
beyond_seeds := $(wordlist 1,3,$(seeds))
beyond_cases := inverse-2d reaction flux-side inverse-3d
.INTERMEDIATE: $(call runs,default truth,$(beyond_cases),0 $(beyond_seeds),summary)

# An inverse problem on the square: 3 sensors on k and 25 on u, in 500 snapshots.
lattice = <(awk 'BEGIN { print "x,y"; for (i = 0; i < 25; i++) print (i % 5 + 1) / 6 "," (int(i / 5) + 1) / 6 }')
three_on_k = $(mask) --field k --at <(printf 'x,y\n0.25,0.25\n0.75,0.5\n0.4,0.8\n') --keep 3
inverse-2d.space = square
inverse-2d.fields = gen-gp $(draw) $(if $(is_reference)$(TINY),,-n 500) --sigma 0.5 --length 0.3 \
  --map 'exp(g)' | pde-mc
inverse-2d.sensors = $(three_on_k) | $(mask) --field u --at $(lattice) --keep 25
inverse-2d.fit = --pde elliptic --domain 0:1,0:1 --source 1 $(if $(TINY),--grid 9x9)
inverse-2d.exact = awk -f pipelines/scripts/mixture.awk -v sigma=0.5
inverse-2d.reference_draws = $(shell expr $(REFERENCE_DRAWS) / 10)

# The 1-D inverse problem with a cubic reaction, which takes up about a third of the source.
reaction.fields = gen-gp $(draw) --map '$(MIXED)' | pde-mc --reaction '20*u^3'
reaction.sensors = $(inverse.sensors)
reaction.fit = $(inverse.fit) --reaction '20*u^3' $(if $(TINY),--grid 31)
reaction.reference_grid = 241
reaction.reference_draws = $(shell expr $(REFERENCE_DRAWS) / 10)
reaction.exact = $(MIXED_EXACT)

# The square with a flow in through its side x = 1, on which 5 of the 25 sensors of u lie.
flux_side := --fixed-where 'x<1' --flux 0.5
flux_lattice = <(awk 'BEGIN { print "x,y"; for (i = 0; i < 25; i++) print (i % 5 + 1) / 5 "," (int(i / 5) + 1) / 6 }')
flux-side.space = square
flux-side.fields = gen-gp $(draw) --sigma 0.5 --length 0.3 --map 'exp(g)' | pde-mc $(flux_side)
flux-side.sensors = $(three_on_k) | $(mask) --field u --at $(flux_lattice) --keep 25
flux-side.fit = $(inverse-2d.fit) $(flux_side)
flux-side.exact = $(inverse-2d.exact)
flux-side.draws = $(shell expr $(DRAWS) / 5)
flux-side.reference_draws = $(flux-side.draws)

# The cube: 3 sensors on k and 27 on u, in 100 snapshots.
cube_lattice = <(printf '%s\n' x,y,z 0.{25,5,75},0.{25,5,75},0.{25,5,75})
inverse-3d.space = cube
inverse-3d.fields = gen-gp $(draw) $(if $(is_reference)$(TINY),,-n 100) --sigma 0.5 --length 0.3 \
  --map 'exp(g)' | pde-mc
inverse-3d.sensors = $(mask) --field k --keep 3 \
  --at <(printf '%s\n' x,y,z 0.25,0.25,0.375 0.75,0.5,0.75 0.375,0.75,0.5) | \
  $(mask) --field u --at $(cube_lattice) --keep 27
inverse-3d.fit = --pde elliptic --domain $(cube.domain) --source 1 $(if $(TINY),--grid 5)
inverse-3d.exact = $(inverse-2d.exact)
inverse-3d.draws = $(shell expr $(DRAWS) / 20)
inverse-3d.reference_draws = $(inverse-3d.draws)

beyond: $(FIGURES)/beyond.csv $(FIGURES)/heads.csv
	@awk -f pipelines/scripts/columns.awk -v show=case,field,mean_error,std_error $<
	@echo; echo 'k given 7 readings of u, in fresh snapshots of the 1-D inverse problem:'
	@awk -f pipelines/scripts/columns.awk -v show=field,crps,rmse,cover90 $(word 2,$^)

$(FIGURES)/beyond.csv: $(call runs,default,$(beyond_cases),$(beyond_seeds),errors.csv) $(SEED_STAMP)
$(FIGURES)/heads.csv: $(call runs,default,inverse,$(beyond_seeds),heads.csv) $(SEED_STAMP)

$(RUNS)/%/heads.csv: $(RUNS)/%/model.nff | $(PROGRAMS)
	gen-gp -n $(if $(TINY),5,200) --seed 100$(seed) --map '$(MIXED)' | pde-mc -o $(@D)/fresh.nff
	$(mask) $(@D)/fresh.nff --drop k | $(mask) --sensors 13 --keep 7 | \
	  nff-sample $< --given - --field k -n 200 | \
	  stats --score <(mask-sensors --drop u $(@D)/fresh.nff) -o $@

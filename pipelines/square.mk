# Section 4.3: the forward problem on the unit square, with 30 of 51 sensors on k reporting.
forward-2d.space = square
forward-2d.fields = gen-gp $(draw) --length 0.1767767 --map 'exp(g)' | pde-mc
forward-2d.sensors = $(mask) --field k --at data/sensors-2d-51.csv --keep 30 --drop u
forward-2d.fit = --pde elliptic --domain 0:1,0:1 --source 1
forward-2d.reference_grid = $(square.fine)
forward-2d.exact = awk -f pipelines/scripts/mixture.awk -v sigma=1
forward-2d.reference_draws = $(shell expr $(REFERENCE_DRAWS) / 5)

$(eval $(call figure,fig-2d,forward-2d,maps='forward-2d'))

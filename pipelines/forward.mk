# Section 4.2.1: sensors on k and on a random source f, and none on u.
forward.fields = gen-gp $(draw) --map '$(MIXED)' | \
  gen-gp - --seed $(seed) --field f --mean 0.5 --sigma 0.15 --length 0.14142136 | pde-mc
forward.sensors = $(mask) --field k --sensors 13 --keep 7 --drop u | \
  $(mask) --field f --sensors 21 --keep 11
forward.fit = --pde elliptic --domain -1:1
forward.reference_grid = 241
forward.exact = $(MIXED_EXACT)

$(eval $(call figure,fig-forward,forward,rows='forward k Conductivity forward u Solution'))

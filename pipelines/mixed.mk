# Section 4.1.2: a mixture of two lognormal fields, as a whole and mode by mode.
mixed.fields = gen-gp $(draw) --map '$(MIXED)'
mixed.sensors = $(mask) --sensors 13 --keep 7
mixed.exact = $(MIXED_EXACT)

mixed-left.fields = $(mixed.fields)
mixed-left.model = mixed
mixed-left.where = mean(k*(x<0)) >= mean(k*(x>0))

mixed-right.fields = $(mixed.fields)
mixed-right.model = mixed
mixed-right.where = mean(k*(x<0)) < mean(k*(x>0))

$(eval $(call figure,fig-mixed,mixed mixed-left mixed-right,rows='mixed k \"Whole field\" \
  mixed-left k \"Mode ω_L\" mixed-right k \"Mode ω_R\"'))

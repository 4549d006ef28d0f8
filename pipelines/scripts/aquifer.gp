# Draws the first run of the aquifer to standard output. Set `runs`, the folder of runs, `cells`,
# the cells along a side of the grid, and `format`, .svg or .png.
set encoding utf8
if (format eq ".svg") {
    set terminal svg size 1200, 640 font "DejaVu Sans,12" rounded background "white"
} else {
    set terminal pngcairo size 1800, 960 font "DejaVu Sans,9" fontscale 1.5 linewidth 1.5 \
        pointscale 1.5 rounded
}
set datafile separator comma
set palette defined (0 "#440154", 1 "#3b528b", 2 "#21918c", 3 "#5ec962", 4 "#fde725")

cases = "no-heads aquifer"
labels = '"k alone" "k and heads"'
colours = "#d95f02 #08306b"
file(c, name) = sprintf("%s/default/%s/1/%s.csv", runs, word(cases, c), name)
survey = runs . "/truth/aquifer/1/survey.csv"
outline = "< tail -n +2 data/aquifer-outline.csv; sed -n 2p data/aquifer-outline.csv"

# A map of the column `shown` of `table`, in 10⁻³ m²/s, with the readings of the fields in `read`.
is_read(field) = strcol("field") eq field && strstrt(read, field) ? column("y") : NaN
map = 'plot table using "x":"y":(500.0 / cells):(400.0 / cells):(1000 * column(shown)) \
        with boxxyerror lc palette fs solid, \
    outline with lines lc "black", \
    outline using 1:($1 < 1 ? $2 : NaN) with lines lw 5 lc "#1f78b4", \
    survey using "x":(is_read("k")) with points pt 5 ps 0.5 lc "white", \
    survey using "x":(is_read("u")) with points pt 6 ps 0.6 lc "white", \
    "data/aquifer-pumps.csv" using "x":"y" with points pt 11 ps 1.3 lc "#e31a1c", \
    "+" using (x_min):(y_min) every ::0::0 with points pt 10 ps 1.3 lw 2 lc "#e31a1c"'

stats file(2, "true-drawdown") using "x" name "x" nooutput
stats file(2, "true-drawdown") using "y" name "y" nooutput
stats file(2, "true-drawdown") using "value" name "truth" nooutput
stats file(2, "true-k") using (1000 * column("value")) name "k" nooutput
stats file(1, "k-map") using (1000 * column("std")) name "std" nooutput
stats file(1, "drawdown") using "value" name "alone" nooutput
stats file(2, "drawdown") using "value" name "both" nooutput

set multiplot layout 2, 3 margins 0.05, 0.95, 0.13, 0.95 spacing 0.09, 0.12
set label 1 "k in 10^{-3} m^2/s, lengths in m.   ■ value of k   ○ head   ▼ pump   ▽ proposed well.   " . \
    "The river is the blue side." at screen 0.5, 0.025 center
unset key
set border 3
set tics out nomirror scale 0.5
set xtics 250
set ytics 200
set xrange [-20:1020]
set yrange [-20:820]

set cbrange [0:k_max]
set title "True k"
table = file(2, "true-k"); shown = "value"; read = ""; eval map
unset label 1
do for [c = 1:2] {
    set title "Mean of k, from " . word(labels, c)
    table = file(c, "k-map"); shown = "mean"; read = word("k ku", c); eval map
}

low = 0.9 * (alone_min < both_min ? alone_min : both_min)
step = ((alone_max > both_max ? alone_max : both_max) - low) / 30
set title "Drawdown at the proposed well, for 1 l/s"
set autoscale
set xtics autofreq
set ytics autofreq
set xlabel "drawdown (m)"
set ylabel "draws"
set key top right
set boxwidth step
set arrow 1 from truth_min, graph 0 to truth_min, graph 1 nohead lw 2 front
plot [] [0:*] for [c = 1:2] file(c, "drawdown") \
        using (low + step * (floor((column("value") - low) / step) + 0.5)):(1) smooth frequency \
        with boxes fs transparent solid 0.45 noborder lc rgb word(colours, c) title word(labels, c), \
    NaN with lines lw 2 lc "black" title "truth"

unset arrow 1
unset key
unset xlabel
unset ylabel
set xtics 250
set ytics 200
set xrange [-20:1020]
set yrange [-20:820]
set cbrange [0:std_max]
do for [c = 1:2] {
    set title "Deviation of k, from " . word(labels, c)
    table = file(c, "k-map"); shown = "std"; read = word("k ku", c); eval map
}
unset multiplot

# Draws the tables DATA-errors.csv, DATA-profiles.csv and DATA-spectra.csv to standard output. Set:
#
#   data, format   the tables' stem, and .svg or .png
#   rows           for each row of panels: a case, a field and a heading
#   reading        a table of one reading to mark; there are then no spectra
#   maps           instead of rows, a case in two dimensions
panel_rows = exists("maps") ? 4 : words(rows) / 3
panel_columns = exists("reading") ? 3 : 4

# Lengths are in pixels of the SVG.
width = 1080
cell_width = width / panel_columns
cell_height = 235
legend_height = 34
height = panel_rows * cell_height + legend_height

set encoding utf8
svg = format eq ".svg"
if (svg) {
    set terminal svg size width, height font "DejaVu Sans,12" rounded background "white"
} else {
    set terminal pngcairo size 1.5 * width, 1.5 * height font "DejaVu Sans,9" fontscale 1.5 \
        linewidth 1.5 pointscale 1.5 rounded
}
set datafile separator comma
set errorbars 0.5
set pointintervalbox 0.01

models = "truth default paper monte-carlo"
names = '"truth" "default model" "published model" "plain Monte Carlo"'
size = svg ? 0.75 : 0.9
nearer = svg ? 0.9 : 0.4
set linetype 1 lc "#b4b4b4" lw 5
set linetype 2 lc "#08306b" lw 1.4 pt 7 ps 0.8 * size
set linetype 3 lc "#d95f02" lw 1.6 pt 4 ps 1.25 * size dt (svg ? 4 : 9, svg ? 3 : 7)
set linetype 4 lc "#555555" lw 1.2 pt 8 ps 1.2 * size
set palette defined (0 "#440154", 1 "#3b528b", 2 "#21918c", 3 "#5ec962", 4 "#fde725")

# The rows of one table for a case, a field and model number m.
table(name, m) = sprintf("< grep '^%s,%s,%s,' '%s-%s.csv'", case, word(models, m), field, data, name)
sd(column) = valid(column) ? column(column) : 0
quantities = "mean std"

# Each panel is a command, run with `eval` once `row` and `col` are set.
top(row) = 1 - (legend_height + (row - 1.0) * cell_height) / height
place = 'set lmargin at screen ((col - 1.0) * cell_width + 68) / width; \
    set rmargin at screen (1.0 * col * cell_width - right) / width; \
    set tmargin at screen top(row) - 34.0 / height; \
    set bmargin at screen top(row + 1) + 46.0 / height; \
    unset logscale; set autoscale; set xtics autofreq scale 0.5; set ytics autofreq; set format y "%g"'
right = 12
heading = 'set label 1 sprintf("{/:Bold (%s)} %s", "abcdefgh"[part:part], caption) \
    at screen ((col - 1.0) * cell_width + 8) / width, top(row) - 13.0 / height'

# A round step that cuts a length into between three and eight parts.
power(length) = 10 ** floor(log10(length / 3))
step(length) = power(length) * (length / power(length) <= 7 ? 1 : length / power(length) < 15 ? 2 : 5)

# Quantity q of the first run. `column` is that of the mean.
extent = 'unset logscale; set autoscale; low = 1e300; high = -1e300; do for [m = 1:3] { \
    stats table("profiles", m) using column + 2 * (q - 1) nooutput; \
    low = STATS_min < low ? STATS_min : low; high = STATS_max > high ? STATS_max : high }'
profile = 'column = 5; eval extent; eval place; set xlabel "x" offset 0, nearer; set xtics 0.5; \
    margin = high - low > 0.1 * high ? 0.04 * (high - low) : 0.05 * high; \
    set yrange [(low < 0 || low > margin ? low - margin : 0):high + margin]; \
    set ytics step(high - low + 2 * margin); \
    set ylabel word(quantities, q) . " of " . field; \
    plot for [m = 1:3] table("profiles", m) using 4:(column(3 + 2 * q)) with lines lt m'
errors = 'eval place; set xlabel "statistic" offset 0, nearer; set xtics scale 0 ("mean" 1, "std" 2); \
    set ylabel "error in " . field . " (%)"; set boxwidth 0.22; \
    plot [0.5:2.5] [0:*] \
    for [q = 1:2] for [m = 2:4] table("errors", m) using (q + 0.26 * (m - 3)):(100 * column(2 + 2 * q)) \
        with boxes lt m dt solid lw 0.8 fs solid 0.25, \
    for [q = 1:2] for [m = 2:4] table("errors", m) \
        using (q + 0.26 * (m - 3)):(100 * column(2 + 2 * q)):(100 * sd(3 + 2 * q)) \
        with yerrorbars lt m dt solid'
spectrum = 'eval place; set logscale y; set format y "10^{%L}"; set xlabel "rank" offset 0, nearer; \
    set xtics 1; set ylabel "eigenvalue of " . field; \
    plot [0.5:10.5] table("spectra", 1) using 4:5 with lines lt 1, \
    for [m = 3:2:-1] table("spectra", m) using 4:5:(sd(6)) with yerrorbars lt m dt solid'
map = 'column = 6; eval extent; eval place; set xtics 0.5; set ytics 0.5; \
    set xlabel "x" offset 0, nearer; set ylabel "y" offset nearer - 0.1, 0; \
    set lmargin at screen ((col - 1.0) * cell_width + 56) / width; \
    set cbrange [low:high]; set cbtics step(high - low) offset -0.5, 0; \
    set title caption . ": " . word(quantities, q) . " of " . field offset 0, -0.6; \
    set autoscale xfix; set autoscale yfix; \
    plot table("profiles", row - 1) using 4:5:(column(4 + 2 * q)) with image'

set multiplot

set margins 0, 0, 0, 0
set key at screen 0.5, 1 - 16.0 / height center center horizontal maxrows 1 Left reverse samplen 3 width -2
unset border
unset tics
plot [0:1] [0:1] NaN lt 1 title word(names, 1), \
    for [m = 2:3] NaN with linespoints lt m title word(names, m), \
    NaN with points lt 4 title word(names, 4), \
    NaN with points pt 13 ps 1.4 * size lc "black" title exists("reading") ? "reading" : ""
unset key
set border 3
set xtics out nomirror offset 0, nearer - 0.4
set ytics out nomirror scale 0.5, 0.25
set cbtics out nomirror scale 0.5

if (exists("maps")) {
    case = maps
    row = 1
    do for [part = 1:2] {
        field = word("k u", part); caption = word("Conductivity Solution", part)
        col = 2 * part - 1; eval heading; eval errors; unset label 1
        col = 2 * part; eval spectrum
    }
    right = 61
    do for [row = 2:4] {
        part = row + 1; col = 1; caption = ""; eval heading
        caption = word("Truth Default Published", row - 1)
        do for [col = 1:4] {
            field = word("k k u u", col); q = 2 - col % 2
            eval map; unset label 1
        }
    }
} else {
    do for [row = 1:panel_rows] {
        case = word(rows, 3 * row - 2); field = word(rows, 3 * row - 1); caption = word(rows, 3 * row)
        part = row; col = 1; eval heading
        if (exists("reading")) {
            stats reading using "x" name "place" nooutput
            stats reading using "value" name "value" nooutput
            set label 2 "" at place_min, value_min point pt 13 ps 1.4 * size lc "black" front
        }
        q = 1; eval profile; unset label
        col = 2; q = 2; eval profile
        col = 3; eval errors
        if (!exists("reading")) { col = 4; eval spectrum }
    }
}
unset multiplot

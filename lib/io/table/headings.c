#include "io/table/headings.h"

#include "base/pool.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_HEADING = 128 };

typedef struct {
    nff_role role;
    const char *names;
} naming;

/* Whole headings. The first of each list is our own. */
static const naming usual[] = {
    {NFF_ROLE_SNAPSHOT, "snapshot,date,time,datetime,date_time,date time,timestamp"},
    {NFF_ROLE_DRAW, "draw"},
    {NFF_ROLE_FIELD, "field,variable,parameter"},
    {NFF_ROLE_X, "x,lon,long,lng,longitude,easting"},
    {NFF_ROLE_Y, "y,lat,latitude,northing"},
    {NFF_ROLE_Z, "z"},
    {NFF_ROLE_VALUE, "value,values,val,reading,measurement,observation,obs"},
};

/* Phrases, tried in this order, once a last word such as "id" or "name" has been taken off. */
static const naming likely[] = {
    {NFF_ROLE_UNKNOWN,
     "*snow depth*,*optical depth*,*water depth*,*well depth*,*rain depth*,depth to*"},
    {NFF_ROLE_ZONE, "*tz*,*timezone*,*time zone*,*utc offset*"},
    {NFF_ROLE_X,
     "*longitude*,*lon*,*lng*,*long,long dd,long deg,*easting*,east,*utm e,*utm east,utme,"
     "x*,*x,xlocation,xloc,xcoord,xcoordinate,xpos,xutm,utmx,longitud,rechtswert"},
    {NFF_ROLE_Y, "*latitude*,*lat*,*northing*,north,*utm n,*utm north,utmn,"
                 "y*,*y,ylocation,yloc,ycoord,ycoordinate,ypos,yutm,utmy,latitud,hochwert"},
    {NFF_ROLE_Z, "zlocation,zloc,zcoord,zcoordinate"},
    {NFF_ROLE_YEAR, "year,yr,yyyy,yy,jahr"},
    {NFF_ROLE_PERIOD,
     "period,season,quarter,week,step,time step,timestep,epoch,realisation,realization"},
    {NFF_ROLE_MONTH, "month,mon,mo,mm,monat"},
    {NFF_ROLE_DAY, "day,dy,dd,tag,doy,day of year,dayofyear,julian day,jday,yday"},
    {NFF_ROLE_HOUR, "hour,hr,hh,hours,hour ending,stunde"},
    {NFF_ROLE_MINUTE, "minute,minutes,min"},
    {NFF_ROLE_SECOND, "second,seconds,sec,ss"},
    {NFF_ROLE_SNAPSHOT,
     "*date*,*time*,*datetime*,*timestamp*,*utc*,*gmt*,*dt,*tm,*datum,fecha,*zeit,"
     "uhrzeit,hora,heure,tid,yyyymmdd*,start,begin,valid"},
    {NFF_ROLE_UNIT, "*unit,*units,unit of*,units of*,*uom,einheit,unit\xc3\xa9,unidad"},
    {NFF_ROLE_FIELD,
     "parameter,param,variable,*pollutant,analyte,measurand,determinand,characteristic,"
     "quantity,compound,chemical,substance,constituent,element,metric,polluant,schadstoff,"
     "komponente,contaminante,inquinante"},
    {NFF_ROLE_VALUE, "result,result value,result measure value,sample measurement,measured value,"
                     "data value"},
    {NFF_ROLE_STATION, "*station,*stations,*site,*sensor,*well,*location,*borehole,*gauge,stn"},
    {NFF_ROLE_DEPTH, "*depth*,profondeur,profundidad,"
                     "level,layer,horizon,height,sensor height,pressure level,tiefe"},
    {NFF_ROLE_REPLICATE,
     "poc,*instrument*,*replicate*,rep,*duplicate*,dup,*method*,*device*,*serial*,"
     "monitor,probe,channel,*sampler*,sample,lab,source"},
    {NFF_ROLE_INDEX, "unnamed 0,index,row,rownames,record,objectid,fid"},
    {NFF_ROLE_REMARK,
     "*flag*,*flags,quality,*quality,*qc,qc*,*qualifier*,*status*,note,notes,*comment,"
     "*comments,*remark,*remarks,elevation*,elev*,altitude*"},
};

static const char label_words[] = "*id,*no,*nr,*num,*number,*code,*cd,*name,*identifier";

static size_t length_without_unit(const char *heading) {
    size_t length = strcspn(heading, "([");
    while (length > 0 && heading[length - 1] == ' ')
        length--;
    return length;
}

bool nff_is_listed(const char *list, const char *heading) {
    const size_t whole = strlen(heading), bare = length_without_unit(heading);
    while (list && *list) {
        const size_t length = strcspn(list, ",");
        if ((length == whole || length == bare) && strncasecmp(list, heading, length) == 0)
            return true;
        list += length + (list[length] == ',');
    }
    return false;
}

/* In lower case, with one space between words. A capital after a small letter starts a word. */
static void split_words(const char *heading, char words[2 * LONGEST_HEADING]) {
    const unsigned char *text = (const unsigned char *)heading;
    const size_t length = nff_min(length_without_unit(heading), LONGEST_HEADING);
    size_t used = 0;
    bool parted = false;
    for (size_t i = 0; i < length; i++) {
        const bool in_word = isalnum(text[i]) || text[i] >= 0x80;
        parted |= !in_word || (i > 0 && isupper(text[i]) && islower(text[i - 1]));
        if (!in_word)
            continue;
        if (parted && used > 0)
            words[used++] = ' ';
        words[used++] = (char)tolower(text[i]);
        parted = false;
    }
    words[used] = '\0';
}

static bool fits(const char *phrase, size_t length, const char *words) {
    const bool open_start = phrase[0] == '*', open_end = phrase[length - 1] == '*';
    length -= (size_t)open_start + open_end;
    for (const char *word = words; word; word = open_start ? strchr(word, ' ') : NULL) {
        word += *word == ' ';
        if (*word == phrase[open_start] && strncmp(word, phrase + open_start, length) == 0 &&
            (!word[length] || (open_end && word[length] == ' ')))
            return true;
    }
    return false;
}

static bool fits_any(const char *phrases, const char *words) {
    while (*phrases) {
        const size_t length = strcspn(phrases, ",");
        if (fits(phrases, length, words))
            return true;
        phrases += length + (phrases[length] == ',');
    }
    return false;
}

bool nff_has_words(const char *phrases, const char *heading) {
    char words[2 * LONGEST_HEADING];
    split_words(heading, words);
    return fits_any(phrases, words);
}

static nff_role likely_role(const char *heading) {
    char words[2 * LONGEST_HEADING];
    split_words(heading, words);
    if (!*words || nff_is_listed("...1,no,id", heading))
        return NFF_ROLE_INDEX;
    if (nff_is_listed("name,code", heading))
        return NFF_ROLE_STATION;
    char *last = fits_any(label_words, words) ? strrchr(words, ' ') : NULL;
    if (last)
        *last = '\0';
    for (size_t i = 0; i < NFF_LENGTH(likely); i++)
        if (fits_any(likely[i].names, words))
            return likely[i].role;
    return last ? NFF_ROLE_REMARK : NFF_ROLE_UNKNOWN;
}

nff_meaning nff_heading_meaning(const char *heading) {
    for (size_t i = 0; i < NFF_LENGTH(usual); i++) {
        const size_t length = strcspn(usual[i].names, ",");
        const bool ours = strncasecmp(usual[i].names, heading, length) == 0 && !heading[length];
        if (nff_is_listed(usual[i].names, heading))
            return (nff_meaning){usual[i].role, ours ? NFF_OUR_NAME : NFF_USUAL_NAME};
    }
    return (nff_meaning){likely_role(heading), NFF_LIKELY_NAME};
}

bool nff_is_label_heading(const char *heading) {
    return nff_has_words(label_words, heading);
}

bool nff_is_summary_name(const char *name) {
    return nff_is_listed("total,totals,grand total,sum,mean,average", name);
}

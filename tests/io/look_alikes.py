"""One made-up record, written in the shape of each agency's files and of other common layouts.

Each entry gives its files, the arguments that read them, and how it differs from the record.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

DAYS = pd.date_range("2021-03-13", periods=6)
HOURS = pd.date_range("2021-03-13 22:00", periods=6, freq="h")
# The second gauge has a gap, and the first day is a trace wherever a format has a code for one.
RAIN = np.array([[0, 0], [12.5, 9.8], [3.3, np.nan], [0, 2.4], [41.7, 0], [0.7, 14.1]])
PLACES = [(8.412, 49.113, 212), (8.655, 49.287, 348)]


class Sample(NamedTuple):
    files: dict[str, str]
    ids: list[str]
    listed: bool = False  # whether the first file lists the gauges, and the rest is rain=
    times: pd.DatetimeIndex = DAYS
    traces: bool = False


def rows(row, ids, gap="", trace=None, scale=1, form=".1f", times=DAYS, only=None, comma=False):
    lines = []
    for at, (id, (lon, lat, z)) in enumerate(zip(ids, PLACES, strict=True)):
        for step, (t, rain) in enumerate(zip(times, RAIN[:, at], strict=True)):
            v = gap if np.isnan(rain) else f"{rain * scale:{form}}"
            v = trace if trace is not None and not step else v.replace(".", "," if comma else ".")
            flag = "T" * (not step)
            if only in (None, at):
                lines.append(row.format(id=id, lon=lon, lat=lat, z=z, t=t, v=v, T=flag, n=step))
    return "\n".join(lines) + "\n"


def each(name, top, row, ids, bottom="", **options):
    """A file for each gauge."""
    return {
        name.format(id=id): top.format(id=id, lon=lon, lat=lat, z=z)
        + rows(row, ids, only=at, **options)
        + bottom
        for at, (id, (lon, lat, z)) in enumerate(zip(ids, PLACES, strict=True))
    }


def stations(ids, header="id,lon,lat,elevation", row="{id},{lon},{lat},{z}", name="stations.csv"):
    lines = [
        row.format(id=id, lon=x, lat=y, z=z) for id, (x, y, z) in zip(ids, PLACES, strict=True)
    ]
    return {name: "\n".join([header, *lines, ""])}


def wide(top, row, gap="", form=".1f"):
    cells = [[gap if np.isnan(v) else f"{v:{form}}" for v in step] for step in RAIN]
    return top + "".join(row.format(*v, t=t) + "\n" for t, v in zip(DAYS, cells, strict=True))


def month(at, gap, form=".1f"):
    days = pd.Series(RAIN[:, at], DAYS.day).reindex(range(1, 32))
    return [gap if np.isnan(v) else f"{v:{form}}" for v in days]


G, NUMBERS, GHCN = ["G11", "G12"], ["7101", "7102"], ["ZZC00990011", "ZZC00990012"]
TENTHS, INCHES = {"scale": 10, "form": ".0f"}, {"scale": 1 / 25.4, "form": ".2f"}
MARCH = pd.date_range("2021-03-01", "2021-03-31")
PLACED = "STATION,NAME,LATITUDE,LONGITUDE,ELEVATION,DATE,PRCP"
CANADA = (
    "Date/Time,Year,Month,Day,Max Temp (°C),Max Temp Flag,Total Rain (mm),Total Rain Flag,"
    "Total Precip (mm),Total Precip Flag\n"
)
DAY_NAMES = [f"Chuva{day:02}" for day in range(1, 32)]

AGENCIES = {
    "ghcn access": Sample(
        each("{id}.csv", PLACED + ",PRCP_ATTRIBUTES,TMAX\n",
             '{id},"A, ZZ",{lat},{lon},{z},{t:%F},{v},"{T},,7,",91', GHCN, **TENTHS),
        GHCN, traces=True,
    ),
    "ghcn by year": Sample(
        stations(GHCN) | {"2021.csv": rows("{id},{t:%Y%m%d},TMAX,91,,,7,\n"
                                           "{id},{t:%Y%m%d},PRCP,{v},{T},,7,0700", GHCN, "-9999",
                                           **TENTHS)},
        GHCN, True, traces=True,
    ),
    "cdo inches": Sample(
        {"1.csv": PLACED + ",SNOW\n" + rows("{id},A,{lat},{lon},{z},{t:%F},{v},0.0", GHCN,
                                             **INCHES)}, GHCN,
    ),
    "cdo mm": Sample(
        {"1.csv": PLACED + ",SNOW\n" + rows("{id},A,{lat},{lon},{z},{t:%F},{v},0.0", GHCN)}, GHCN
    ),
    "gsod": Sample(
        {"1.csv": PLACED + ",FRSHTT\n" + rows("{id},A,{lat},{lon},{z},{t:%F},{v},010000", NUMBERS,
                                               "99.99", **INCHES)}, NUMBERS,
    ),
    "cocorahs": Sample(
        {"export.csv": "ObservationDate,ObservationTime,EntryDateTime,StationNumber,StationName,"
         "Latitude,Longitude,TotalPrecipAmt,NewSnowDepth,DateTimeStamp\n"
         + rows("{t:%F}, 07:00 AM, {t:%F} 08:12 AM, {id}, A 1.2 N, {lat}, {lon}, {v}, NA, "
                "{t:%F} 02:12 PM", ["ZZ-A-1", "ZZ-A-2"], "NA", "T", **INCHES)},
        ["ZZ-A-1", "ZZ-A-2"], traces=True,
    ),
    "dwd": Sample(
        stations(["07101", "07102"],
                 "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname "
                 "Bundesland\n----------- --------- --------- ------------- --------- --------- "
                 "------------ ----------",
                 "{id} 19710101 20211231  {z}   {lat}   {lon} Alder Bank 2       Oberland", "l.txt")
        | each("produkt_{id}.txt", "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor\n",
               "  {id};{t:%Y%m%d%H};  3;  {v};  1;-999;eor", NUMBERS, gap="-999", times=HOURS),
        ["07101", "07102"], True, HOURS,
    ),
    "knmi": Sample(
        {"result.txt": "# BRON: KNMI\n# STN   LON(east)  LAT(north)  ALT(m)  NAME\n"
         + "".join(f"# {id}:  {x}  {y}  {z}  Den Alder\n"
                   for id, (x, y, z) in zip(NUMBERS, PLACES, strict=True))
         + "# RH = Etmaalsom van de neerslag\n# STN,YYYYMMDD,   DD,   RH,  RHX\n#\n"
         + rows("  {id},{t:%Y%m%d},  230,  {v},   4", NUMBERS, "", "-1", **TENTHS)},
        NUMBERS, traces=True,
    ),
    "eca&d": Sample(
        stations(NUMBERS) | each(
            "RR_STAID00{id}.txt", "ECA&D, file created on 1-2-2022\n\nThis is the series of "
            "station ZZ, ALDER (STAID: {id}).\n\n SOUID,    DATE,   RR, Q_RR\n",
            "100082,{t:%Y%m%d}, {v},    0", NUMBERS, gap="-9999", **TENTHS),
        NUMBERS, True,
    ),
    "meteo-france": Sample(
        {"H_99.csv": "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJHH;RR1;QRR1;DRR1;DD;T\n"
         + rows("{id};ALDER;{lat};{lon};{z};{t:%Y%m%d%H};{v};9;12;230;6.5", NUMBERS, times=HOURS)},
        NUMBERS, times=HOURS,
    ),
    "midas": Sample(
        each("midas_{id}.csv", "Conventions,G,BADC-CSV,1\nobservation_station,G,alder\n"
             "location,G,{lat},{lon}\nheight,G,{z},m\nlong_name,prcp_amt,Precipitation amount,mm\n"
             "data\nob_date,id,id_type,version_num,met_domain_name,ob_end_ctime,ob_day_cnt,src_id,"
             "prcp_amt,ob_day_cnt_q,prcp_amt_q\n",
             "{t:%F %T},5,RAIN,0,NCM,900,1,{id},99.5,0,9\n"
             "{t:%F %T},5,RAIN,1,NCM,900,1,{id},{v},0,9", NUMBERS, "end data\n", gap="NA"),
        NUMBERS,
    ),
    "bom": Sample(
        stations(["007101", "007102"],
                 "Bureau of Meteorology product.\n\n   Site  Site name       Start      Lat      "
                 " Lon Height (m)\n------- ------------ -------- -------- --------- ----------",
                 " {id} ALDER 2 BANK       ..   {lat}     {lon}        {z}", "stations.txt")
        | each("IDCJAC0009_{id}_1800_Data.csv", "Product code,Bureau of Meteorology station number,"
               "Year,Month,Day,Rainfall amount (millimetres),Period over which rainfall was "
               "measured (days),Quality\n", "IDCJAC0009,00{id},{t:%Y,%m,%d},{v},1,N", NUMBERS),
        ["007101", "007102"], True,
    ),
    "canada": Sample(
        each("en_{id}.csv", "Longitude (x),Latitude (y),Station Name,Climate ID," + CANADA,
             "{lon},{lat},ALDER,{id},{t:%F,%Y,%m,%d},4.5,E,0.0,,{v},{T}", NUMBERS),
        NUMBERS, traces=True,
    ),
    "canada with a legend": Sample(
        each("eng-{id}.csv", "Station Name,ALDER\nLatitude,{lat}\nLongitude,{lon}\nElevation,{z}\n"
             "Climate Identifier,{id}\nWMO Identifier,71\n\nLegend\nM,Missing\n\n" + CANADA,
             "{t:%F,%Y,%m,%d},4.5,E,0.0,,{v},{T}", NUMBERS),
        NUMBERS, traces=True,
    ),
    "hidroweb": Sample(
        stations(NUMBERS) | {
            f"chuvas_{id}.csv": "// Sistema\n// TipoMedicaoChuvas: 1 = Pluviômetro\n\n//"
            + ";".join(["EstacaoCodigo;NivelConsistencia;Data;TipoMedicaoChuvas;Total", *DAY_NAMES,
                        *(f"{name}Status" for name in DAY_NAMES)]) + "\n"
            + ";".join([f"{id};1;01/03/2021;1;31", *["1"] * 62]) + "\n"
            + ";".join([f"{id};2;01/03/2021;1;99", *month(at, ""), *["1"] * 31]).replace(".", ",")
            + "\n"
            for at, id in enumerate(NUMBERS)
        },
        NUMBERS, True, MARCH,
    ),
    "inmet": Sample(
        each("INMET_{id}.CSV", "UF:;ZZ\nESTACAO:;ALDER\nCODIGO (WMO):;{id}\nLATITUDE:;{lat}\n"
             "LONGITUDE:;{lon}\nALTITUDE:;{z}\nDATA DE FUNDACAO:;07/05/00\nData;Hora UTC;"
             "PRECIPITAÇÃO TOTAL, HORÁRIO (mm);PRESSAO, HORARIA (mB);\n",
             "{t:%Y/%m/%d;%H%M} UTC;{v};885,7;", G, gap="-9999", times=HOURS, comma=True),
        G, times=HOURS,
    ),
    "cemaden": Sample(
        {"mes.csv": "municipio;codEstacao;uf;nomeEstacao;latitude;longitude;datahora;valorMedida\n"
         + rows("VILA;{id};ZZ;Alder;{lat};{lon};{t:%F %T}.0;{v}", G, times=HOURS, comma=True)},
        G, times=HOURS,
    ),
    "cwa": Sample(
        stations(["C0Z011", "C0Z012"]) | each(
            "{id}-2021-03.csv", "觀測時間(day),最高氣溫時間(LST),降水量(mm),降水時數(hour),"
            "總雲量(0~10)\nObsTime,T Max Time,Precp,PrecpHour,Cloud Amount\n",
            "{t:%d},{t:%F} 12:43,{v},0.5,{n}", ["C0Z011", "C0Z012"], gap="X", trace="T"),
        ["C0Z011", "C0Z012"], True, traces=True,
    ),
    "cwa in bulk": Sample(
        stations(G) | {"all.txt": "* 資料\n# stno yyyymmddhh   TX01   PP01\n" + rows(
            "{id}    {t:%Y%m%d%H}   21.5 {v:>6}", G, "-9997", "-9998", times=HOURS)},
        G, True, HOURS, True,
    ),
    "gsdr": Sample(
        each("{id}.txt", "Station ID: {id}\nPath: a.zip,b.zip\nLatitude: {lat}\nLongitude: {lon}\n"
             "Start datetime: 2021031322\nEnd datetime: 2021031403\nElevation: {z}m\n"
             "Percent missing data: 0.00\nNew Timestep: 1hr\nNew Units: mm\nNo data value: -77\n"
             "Other: \n", "{v}", G, gap="-77"),
        G, times=HOURS,
    ),
    "swat+": Sample(
        each("{id}.pcp", "{id}.pcp: written 2022-07-22\nnbyr  tstep  lat  lon  elev\n"
             "   1   0   {lat}   {lon}   {z}\n", "{t:%Y}  {t.day_of_year}  {v}", G, gap="-99.0"), G,
    ),
    "swat": Sample(
        {"pcp1.pcp": wide("Station  G11,G12,\nLati   49.1149.29\nLong   8.4128.655\n"
                          "Elev     212  348\n", "{t:%Y%j}{0}{1}", "-99.0", "05.1f")}, G,
    ),
    "arcswat": Sample(
        stations(G, "ID,NAME,LAT,LONG,ELEVATION", "{z},{id},{lat},{lon},{z}", "pcp.txt")
        | each("{id}.txt", "20210313\n", "{v}", G, gap="-99"),
        ["212", "348"], True,
    ),
    "dssat": Sample(
        each("{id}2101.WTH", "*WEATHER DATA : Alder\n\n@ INSI      LAT     LONG  ELEV\n"
             "   {id}   {lat}    {lon}   {z}\n@DATE  SRAD  RAIN  DEWP   PAR\n",
             "{t:%y%j}   5.9 {v:>5}        12.4", G, gap="-99"), G,
    ),
    "campbell": Sample(
        stations(G) | each(
            "logger_{id}.dat", '"TOA5","{id}","CR1000","1","Std","CPU:a.CR1","2","Hourly"\n'
            '"TIMESTAMP","RECORD","BattV","Rain_Tot"\n"TS","RN","Volts","inch"\n"","","Min","Tot"\n',
            '"{t:%F %T}",{n},13.1,{v}', G, gap='"NAN"', times=HOURS, **INCHES),
        G, True, HOURS,
    ),
}  # fmt: skip

LISTED = stations(G)
PER_GAUGE = "date,rain (mm)\n", "{t:%F},{v}", G
OTHERS = {
    "ids in names": Sample(LISTED | each("rain_{id}_2021.csv", *PER_GAUGE), G, True),
    "ids as folders": Sample(LISTED | each("{id}/daily.csv", *PER_GAUGE), G, True),
    "unit in the name": Sample(
        LISTED | each("{id}_inches.csv", "date,rain\n", "{t:%F},{v}", G, **INCHES), G, True
    ),
    "position in the name": Sample(
        {f"{id}_lat{y}_lon{x}.csv": "# Station: " + id + "\ndate,rain\n"
         + rows("{t:%F},{v}", G, only=at)
         for at, (id, (x, y, _)) in enumerate(zip(G, PLACES, strict=True))}, G,
    ),
    "no header": Sample(LISTED | each("{id}.txt", "", "{t:%Y %m %d} {v}", G, gap="-99.9"), G, True),
    "no header, long": Sample(LISTED | {"all.csv": rows("{id},{t:%F},{v}", G)}, G, True),
    "no header under a preamble": Sample(
        each("{id}.txt", "Station: Alder Bank\nCode: {id}\nLat: {lat} N  Lon: {lon} E\n"
             "Height: {z} m\nMissing value: -7\n", "{t:%d.%m.%Y}\t{v}", G, gap="-7"), G,
    ),
    "other variables": Sample(
        LISTED | each("{id}.csv", "Fecha;Nubosidad;HR;Precipitación diaria;Tmax\n",
                      "{t:%d/%m/%Y};{n};8{n};{v};21,5", G, comma=True), G, True,
    ),
    "a legend": Sample(
        LISTED | each("{id}.csv", "TG = temperature (0.1 °C)\nSX = snow (cm)\n"
                      "NS = precipitation (0.1 mm) (-3 for trace)\n\ndate,TG,NS,SX\n",
                      "{t:%F},61,{v},0", G, trace="-3", **TENTHS), G, True, traces=True,
    ),
    "day of the year": Sample(
        each("{id}.met", "[weather]\nsite = {id}\nlatitude = {lat} (DECIMAL DEGREES)\n"
             "longitude = {lon}\nyear day radn rain\n() () (MJ/m^2) (mm)\n",
             "{t:%Y} {t.day_of_year} 4.1 {v}", G, gap="-999"), G,
    ),
    "places under the header": Sample(
        {"a.csv": wide("ID,G11,G12\nLON,8.412,8.655\nLAT,49.113,49.287\nDAILY/ELEV,212,348\n",
                       "{t:%Y%m%d},{0},{1}", "-99")}, G,
    ),
    "places above the header": Sample(
        {"a.csv": wide("Station no,G11,G12\nLatitude,49.113,49.287\nLongitude,8.412,8.655\n"
                       "Date,Rain (mm),Rain (mm)\n", "{t:%F},{0},{1}")}, G,
    ),
    "two header rows": Sample(
        LISTED | {"a.csv": wide(",G11,,G12,\ndate,rain,temp,rain,temp\n", "{t:%F},{0},-2,{1},-3")},
        G, True,
    ),
    "joined names": Sample(
        LISTED | {"a.csv": wide("date,G11_temp,G11_precip,G12_temp,G12_precip\n",
                                "{t:%F},-2,{0},-3,{1}")}, G, True,
    ),
    "flags after values": Sample(
        LISTED | {"a.csv": wide("date,G11,G12\n", "{t:%F},{0}E,{1}", "0M")}, G, True
    ),
    "fixed columns with blanks": Sample(
        LISTED | {"a.txt": wide("date          G11    G12\n", "{t:%F} {0:>6} {1:>6}")}, G, True
    ),
    "fixed columns with flags": Sample(
        LISTED | {"a.txt": wide("date          G11      G12\n", "{t:%F} {0:>6} E {1:>6}")}, G, True
    ),
    "spaces and decimal commas": Sample(
        LISTED | {"a.txt": "id time rain\n" + rows("{id} {t:%F %R} {v}", G, "NA", times=HOURS,
                                                   comma=True)}, G, True, HOURS,
    ),
    "a footer": Sample(
        LISTED | {"a.csv": wide("date,G11,G12\n", "{t:%F},{0},{1}", "7777")
                  + "\nLegend:\n7777: no data\n"}, G, True,
    ),
    "unknown names": Sample(
        {"a.csv": "Pluvio,Quand,lon,lat,Eau (mm)\n" + rows("{id},{t:%F},{lon},{lat},{v}", G)}, G
    ),
    "a row for each month": Sample(
        LISTED | {f"{id}.csv": f"year,month,{','.join(map(str, range(1, 32)))},total\n2021,3,"
                  f"{','.join(month(at, ''))},99\n" for at, id in enumerate(G)}, G, True, MARCH,
    ),
    "a column for each month": Sample(
        LISTED | {f"{id}.csv": "Year,Day,Mar\n" + "".join(
            f"2021,{day},{v}\n" for day, v in enumerate(month(at, ""), 1))
            for at, id in enumerate(G)}, G, True, MARCH,
    ),
}  # fmt: skip
SAMPLES = AGENCIES | OTHERS

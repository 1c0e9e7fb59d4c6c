"""The names of the months and their abbreviations, as `wording.fold` spells them.

The tests compare them with Unicode's CLDR, in English, Danish, Norwegian, Swedish, German, Dutch,
French, Spanish, Italian, Portuguese, Polish, Czech and Russian.
"""

_NAMES = (
    "ene enero gen gennaio jan janeiro janner januar januari january janv janvier led leden ledna "
    "sty styczen stycznia янв январь января",
    "feb febbraio febrero februar februari february fev fevereiro fevr fevrier lut lutego luty uno"
    " unor unora февр февраль февраля",
    "bre brezen brezna maart mar marca march marco mars marts marz marzec marzo mrt мар март марта",
    "abr abril apr april aprile avr avril dub duben dubna kwi kwiecien kwietnia апр апрель апреля",
    "kve kveten kvetna mag maggio mai maio maj maja may mayo mei маи мая",
    "cerven cervna cvn cze czerwca czerwiec giu giugno juin jun june junho juni junio июн июнь "
    "июня",
    "cervence cervenec cvc juil juillet jul julho juli julio july lip lipca lipiec lug luglio июл "
    "июль июля",
    "ago agosto aout aug august augusti augustus sie sierpien sierpnia srp srpen srpna авг август "
    "августа",
    "sep sept september septembre septiembre set setembro settembre wrz wrzesien wrzesnia zar zari"
    " сент сентябрь сентября",
    "oct october octobre octubre okt oktober ott ottobre out outubro paz pazdziernik pazdziernika "
    "rij rijen rijna окт октябрь октября",
    "lis listopad listopada listopadu nov november novembre novembro noviembre нояб ноябрь ноября",
    "dec december decembre des desember dez dezember dezembro dic dicembre diciembre gru grudnia "
    "grudzien pro prosince prosinec дек декабрь декабря",
)
MONTHS = {name: number for number, names in enumerate(_NAMES, 1) for name in names.split()}

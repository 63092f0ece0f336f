"""The words in which people record whether a unit failed."""

import enum


class Status(enum.IntEnum):
    """What a row says of its units."""

    BLANK = 0
    SURVIVED = 1
    FAILED = 2
    FAILED_EARLIER = 3
    FAILED_BETWEEN = 4


WORDS = {
    word: status
    for status, words in {
        Status.FAILED: "f,fail,failed,failure,fails,dead,death,died,broken,event,exact,observed,uncensored,"
        "not censored,ausfall,ausgefallen,defekt,defaillant,panne,fallo,falla",
        Status.SURVIVED: "+,s,c,r,rc,right,right censored,censored,censor,cens,suspended,suspension,suspend,susp,"
        "running,survived,survivor,surviving,alive,working,operating,operational,active,in service,in use,ok,"
        "p,pass,passed,intact,withdrawn,unfailed,not failed,no failure,still running,runout,run out,"
        "zensiert,intakt,lauft,in betrieb,censure,censurado",
        Status.FAILED_EARLIER: "l,lc,left,left censored",
        Status.FAILED_BETWEEN: "i,ic,interval,interval censored",
    }.items()
    for word in words.split(",")
}
FLAGS = dict.fromkeys(("1", "true", "yes", "y", "ja", "wahr", "oui", "vrai"), True)
FLAGS |= dict.fromkeys(("0", "false", "no", "n", "nein", "falsch", "non", "faux"), False)

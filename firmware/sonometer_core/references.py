"""The reference levels of ABNT NBR 10152 Table 3, by the use of a room."""

LARGE_OVER_M3 = 600

_GROUPS = {
    "terminal": ("Airports, bus and railway stations", "Aeroportos, estações rodoviárias e ferroviárias"),
    "mall": ("Shopping centres", "Centros comerciais (shopping centers)"),
    "hospital": ("Clinics and hospitals", "Clínicas e hospitais"),
    "culture": ("Culture and leisure", "Culturais e lazer"),
    "school": ("Education", "Educacionais"),
    "office": ("Offices", "Escritórios"),
    "sport": ("Sport", "Esportes"),
    "hotel": ("Hotels", "Hotéis"),
    "residence": ("Homes", "Residências"),
    "other": ("Other", "Outros"),
}

# Key, RLAeq and names. In every row of the table, RLASmax is 5 above RLAeq and RLNC is 5 below it.
_TABLE_3 = (
    ("terminal/check-in", 45, "Check-in areas, ticket offices", "Áreas de check-in, bilheterias"),
    (
        "terminal/departure-lounge",
        50,
        "Departure lounges and circulation areas",
        "Salas de embarque e circulações",
    ),
    ("mall/circulation", 50, "Circulation areas", "Circulações"),
    ("mall/shop", 45, "Shops", "Lojas"),
    ("mall/food-court", 50, "Food courts", "Praças de alimentação"),
    ("mall/garage", 55, "Car parks", "Garagens"),
    ("hospital/nursery", 35, "Nurseries", "Berçários"),
    ("hospital/operating-theatre", 35, "Operating theatres", "Centros cirúrgicos"),
    ("hospital/consulting-room", 35, "Consulting rooms", "Consultórios"),
    ("hospital/ward", 40, "Wards", "Enfermarias"),
    ("hospital/laboratory", 45, "Laboratories", "Laboratórios"),
    ("hospital/shared-room", 40, "Shared rooms", "Quartos coletivos"),
    ("hospital/private-room", 35, "Private rooms", "Quartos individuais"),
    ("hospital/waiting-room", 45, "Waiting rooms", "Salas de espera"),
    ("culture/party-hall", 40, "Party halls", "Salões de festa"),
    ("culture/restaurant", 45, "Restaurants", "Restaurantes"),
    ("culture/cinema", 35, "Cinemas", "Cinemas"),
    ("culture/concert-hall", 30, "Concert halls", "Salas de concertos"),
    ("culture/theatre", 30, "Theatres", "Teatros"),
    (
        "culture/small-temple",
        40,
        "Small places of worship (≤ 600 m³)",
        "Templos religiosos pequenos (≤ 600 m³)",
    ),
    (
        "culture/large-temple",
        35,
        "Large places of worship (> 600 m³)",
        "Templos religiosos grandes (> 600 m³)",
    ),
    ("culture/library", 40, "Libraries", "Bibliotecas"),
    ("culture/museum", 40, "Museums (exhibitions)", "Museus (exposições)"),
    ("culture/recording-studio", 25, "Audiovisual recording studios", "Estúdios de gravação audiovisual"),
    ("school/circulation", 50, "Circulation areas", "Circulações"),
    ("school/nursery", 40, "Nurseries", "Berçário"),
    ("school/classroom", 35, "Classrooms", "Salas de aula"),
    ("school/music-room", 35, "Music rooms", "Salas de música"),
    ("office/call-centre", 50, "Call centres", "Centrais de telefonia (call centers)"),
    ("office/circulation", 50, "Circulation areas", "Circulações"),
    ("office/private", 40, "Private offices", "Escritórios privativos (gerência, diretoria etc.)"),
    ("office/open-plan", 45, "Open-plan offices", "Escritórios coletivos (open plan)"),
    ("office/reception", 45, "Receptions", "Recepções"),
    ("office/waiting-room", 45, "Waiting rooms", "Salas de espera"),
    ("office/meeting-room", 35, "Meeting rooms", "Salas de reunião"),
    ("office/videoconference-room", 40, "Videoconference rooms", "Salas de videoconferência"),
    ("sport/gym", 45, "Sports halls and gyms", "Ginásios de esportes e academias de ginástica"),
    ("hotel/room", 40, "Rooms and suites", "Quartos individuais ou suítes"),
    ("hotel/convention-hall", 40, "Convention halls", "Salões de convenções"),
    ("hotel/service-area", 50, "Service areas", "Áreas de serviço"),
    ("hotel/circulation", 45, "Circulation areas", "Circulações"),
    ("residence/bedroom", 35, "Bedrooms", "Dormitórios"),
    ("residence/living-room", 40, "Living rooms", "Salas de estar"),
    ("residence/home-theatre", 40, "Home theatres", "Salas de cinema em casa (home theaters)"),
    ("other/large-auditorium", 30, "Large auditoriums (> 600 m³)", "Auditórios grandes (> 600 m³)"),
    ("other/small-auditorium", 35, "Small auditoriums (≤ 600 m³)", "Auditórios pequenos (≤ 600 m³)"),
    ("other/kitchen-laundry", 50, "Kitchens and laundries", "Cozinhas e lavanderias"),
    ("other/courtroom", 40, "Courtrooms", "Tribunais"),
)

# The uses that the table splits by volume: the key without a size, the small one and the large one.
_BY_VOLUME = (
    ("culture/temple", "culture/small-temple", "culture/large-temple"),
    ("other/auditorium", "other/small-auditorium", "other/large-auditorium"),
)
UNSIZED_KEYS = tuple(keys[0] for keys in _BY_VOLUME)


class Use:
    """One row of Table 3. `name` and `group` map "en" and "pt" to text."""

    def __init__(self, key: str, laeq_db: int, name_en: str, name_pt: str) -> None:
        group_en, group_pt = _GROUPS[key.split("/")[0]]
        self.key = key
        self.name = {"en": name_en, "pt": name_pt}
        self.group = {"en": group_en, "pt": group_pt}
        self.RLAeq = laeq_db
        self.RLASmax = laeq_db + 5
        self.RLNC = laeq_db - 5

    def __repr__(self) -> str:
        return f"<Use {self.key}>"


USES = tuple(Use(*row) for row in _TABLE_3)


def lookup(key: str) -> Use:
    """The use with a key such as "residence/bedroom"."""
    for use in USES:
        if use.key == key:
            return use
    raise ValueError(f"{key} is not a use of Table 3")


def key_for_volume(key: str, volume_m3: float) -> str:
    """The key of the temple or auditorium of this volume. Any other key comes back as it is."""
    for keys in _BY_VOLUME:
        if key in keys:
            return keys[2] if round(volume_m3 * 100) > LARGE_OVER_M3 * 100 else keys[1]
    return key
